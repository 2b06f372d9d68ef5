"""Who may come in: a bearer token, no foreign browser origin, and a bounded rate."""

import time

from starlette.requests import HTTPConnection
from starlette.responses import Response

from tws.engine.tokens import Caller, Tokens
from tws.model import wire
from tws.model.limits import MAX_MESSAGES_A_SECOND
from tws.model.protocol import Reply
from tws.model.reasons import Reason


def refusal_response(status: int, reason: Reason, message: str) -> Response:
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else None
    body = wire.encode(Reply(ok=False, reason=reason, message=message))
    return Response(body, status, headers, media_type="application/json")


def refuse_foreign_origin(connection: HTTPConnection) -> Response | None:
    """Browsers say which page a request comes from. Other clients send no origin."""
    origin = connection.headers.get("origin")
    if origin is None or origin.partition("://")[2] == connection.headers.get("host"):
        return None
    return refusal_response(403, Reason.NOT_PERMITTED, "requests from another web page are refused")


def admit(connection: HTTPConnection, tokens: Tokens) -> Caller | Response:
    if refused := refuse_foreign_origin(connection):
        return refused
    scheme, _, token = connection.headers.get("authorization", "").partition(" ")
    caller = tokens.identify(token.strip()) if scheme.lower() == "bearer" else None
    return caller or refusal_response(
        401, Reason.NOT_PERMITTED, "send a valid token as `Authorization: Bearer`"
    )


class Allowance:
    """A token bucket that holds one second's worth of messages."""

    def __init__(self, rate: int = MAX_MESSAGES_A_SECOND) -> None:
        self._interval = 1 / rate
        self._paid_until = 0.0

    def spend(self) -> float:
        """Count one message. Returns how many seconds too early it is, or 0."""
        now = time.monotonic()
        self._paid_until = max(self._paid_until, now - 1) + self._interval
        return max(0.0, self._paid_until - now)
