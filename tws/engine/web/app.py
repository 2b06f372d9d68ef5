"""The web application: turns HTTP requests into commands, and replies into responses."""

import asyncio
from collections import defaultdict
from functools import cache, partial
from typing import Any

import msgspec
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect
from starlette.requests import Request as HttpRequest
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute

from tws.engine.sequencer import Sequencer
from tws.engine.tokens import Caller
from tws.engine.web.access import Allowance, admit, refusal_response, refuse_foreign_origin
from tws.engine.web.endpoints import ENDPOINTS, Endpoint
from tws.engine.web.openapi import describe_api
from tws.engine.web.stream import serve_stream
from tws.model import commands, wire
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.protocol import Frame, Reply, Request
from tws.model.reasons import Reason, Refusal

_STATUS = {
    Reason.BAD_REQUEST: 400,
    Reason.NOT_PERMITTED: 403,
    Reason.UNKNOWN_SYMBOL: 404,
    Reason.UNKNOWN_ORDER: 404,
    Reason.UNKNOWN_ACCOUNT: 404,
    Reason.UNKNOWN_TRADE: 404,
    Reason.TOO_LARGE: 413,
    Reason.RATE_LIMITED: 429,
    Reason.STORAGE_FAILED: 503,
    Reason.LINK_DOWN: 503,
}
_REFUSED = 422
_STREAM_ONLY = (
    commands.Ack,
    commands.Attach,
    commands.ClaimStops,
    commands.Guard,
    commands.GuardVenues,
    commands.StepClock,
    commands.Subscribe,
    commands.Unsubscribe,
)


def build_app(sequencer: Sequencer) -> Starlette:
    allowances: defaultdict[Caller, Allowance] = defaultdict(Allowance)
    description = cache(describe_api)

    async def serve(endpoint: Endpoint, http: HttpRequest) -> Response:
        caller = admit(http, sequencer.core.tokens)
        if isinstance(caller, Response):
            return caller
        try:
            if allowances[caller].spend():
                raise Refusal(Reason.RATE_LIMITED, "too many requests; slow down")
            return _respond(endpoint, await _ask(sequencer, caller, await _read_request(endpoint, http)))
        except Refusal as refusal:
            return refusal_response(_STATUS.get(refusal.reason, _REFUSED), refusal.reason, refusal.message)

    async def openapi(http: HttpRequest) -> Response:
        return refuse_foreign_origin(http) or _json(description())

    routes = [Route(e.path, partial(serve, e), methods=[e.method]) for e in ENDPOINTS]
    stream = WebSocketRoute("/v1/stream", partial(serve_stream, sequencer))
    return Starlette(routes=[*routes, stream, Route("/openapi.json", openapi)])


async def _read_request(endpoint: Endpoint, http: HttpRequest) -> Request:
    fields: dict[str, Any] = dict(http.query_params)
    account = fields.pop("account", None)
    if "venue" in fields:
        fields["venue"] = fields["venue"].lower()  # fills name venues in capitals
    if endpoint.has_body:
        body = wire.parse_json(await _read_body(http))
        if not isinstance(body, dict):
            raise Refusal(Reason.BAD_REQUEST, "the body must be a JSON object")
        fields |= {endpoint.body: body} if endpoint.body else body
    if endpoint.command is not commands.Command:
        fields["type"] = endpoint.command.__struct_config__.tag
    envelope = {"account": account, "command": fields | http.path_params}
    request = wire.from_json_value(envelope, Request, strict=endpoint.has_body)
    if isinstance(request.command, _STREAM_ONLY):
        raise Refusal(Reason.BAD_REQUEST, "that command belongs on /v1/stream")
    return request


async def _read_body(http: HttpRequest) -> bytes:
    body = bytearray()
    try:
        async for chunk in http.stream():
            body += chunk
            if len(body) > MAX_MESSAGE_BYTES:
                raise Refusal(Reason.TOO_LARGE, f"a message is at most {MAX_MESSAGE_BYTES:,} bytes")
    except ClientDisconnect:
        raise Refusal(Reason.BAD_REQUEST, "the body was cut short") from None
    return bytes(body)


async def _ask(sequencer: Sequencer, caller: Caller, request: Request) -> Reply:
    answered: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()

    def deliver(frame: Frame) -> None:
        for message in frame.messages:
            if isinstance(message, Reply) and not answered.done():
                answered.set_result(message)

    def hang_up(why: str) -> None:
        deliver(Frame(time=0, messages=[Reply(ok=False, reason=Reason.LINK_DOWN, message=why)]))

    session = sequencer.connect(caller, deliver, hang_up)
    try:
        sequencer.submit(session, request)
        return await answered
    finally:
        sequencer.disconnect(session)


def _respond(endpoint: Endpoint, reply: Reply) -> Response:
    if reply.reason:
        return _json(wire.to_json_value(reply), _STATUS.get(reply.reason, _REFUSED))
    if endpoint.many:
        return _json([wire.to_json_value(record) for record in reply.records])
    return _json(wire.to_json_value(reply.records[0] if endpoint.one else reply))


def _json(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, media_type="application/json")
