"""`/openapi.json`, made from the endpoint table and the messages' own types."""

import re
from importlib.metadata import version
from typing import Any

import msgspec

from tws.engine.web.endpoints import ENDPOINTS, Endpoint
from tws.model.commands import AccountCommand, Command
from tws.model.protocol import AnyCommand, AnyRecord, Frame, Reply, Request
from tws.model.records import Record

_REF = "#/components/schemas/{name}"
_STREAM = (
    "A WebSocket. Send each `Request` as a text message. Each message back is a `Frame` of replies, "
    "the events of attached accounts, and market data for subscribed symbols."
)

Json = dict[str, Any]


def describe_api() -> Json:
    _, schemas = msgspec.json.schema_components([Request, Frame], ref_template=_REF)
    paths: Json = {}
    for endpoint in ENDPOINTS:
        path = paths.setdefault(endpoint.path.replace(":path", ""), {})
        path[endpoint.method.lower()] = _operation(endpoint, schemas)
    upgraded = {"101": {"description": "Frames follow", "content": _content(_schema(Frame))}}
    paths["/v1/stream"] = {"get": {"summary": "The stream", "description": _STREAM, "responses": upgraded}}
    document: Json = _with_text_numbers(
        {
            "openapi": "3.1.0",
            "info": {"title": "tws engine", "version": version("tws")},
            "paths": paths,
            "security": [{"token": []}],
            "components": {
                "schemas": schemas,
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        }
    )
    return document


def _operation(endpoint: Endpoint, schemas: Json) -> Json:
    is_any = endpoint.command is Command
    command = {"properties": {}} if is_any else schemas[endpoint.command.__name__]
    fields = {name: schema for name, schema in command["properties"].items() if name != "type"}
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": fields.pop(name)}
        for name in re.findall(r"\{(\w+)", endpoint.path)
    ]
    if is_any or issubclass(endpoint.command, AccountCommand):
        about = "The account that the operator acts as"
        parameters.append(
            {"name": "account", "in": "query", "description": about, "schema": {"type": "string"}}
        )
    answer = _schema(endpoint.one or endpoint.many or Reply)
    operation: Json = {
        "summary": endpoint.summary,
        "parameters": parameters,
        "responses": {
            "200": {
                "description": "Done",
                "content": _content({"type": "array", "items": answer} if endpoint.many else answer),
            },
            "default": {"description": "Refused", "content": _content(_schema(Reply))},
        },
    }
    if not endpoint.has_body:
        parameters += [{"name": n, "in": "query", "schema": s} for n, s in fields.items() if n != "ids"]
        return operation
    if is_any:
        body = _schema(AnyCommand)
    else:
        body = fields[endpoint.body] if endpoint.body else {"type": "object", "properties": fields}
    return operation | {"requestBody": {"required": True, "content": _content(body)}}


def _schema(kind: Any) -> Json:
    return msgspec.json.schema_components([AnyRecord if kind is Record else kind], ref_template=_REF)[0][0]


def _content(schema: Json) -> Json:
    return {"application/json": {"schema": schema}}


def _with_text_numbers(node: Any) -> Any:
    """Prices and times are integers to msgspec, but strings on the wire."""
    if isinstance(node, list):
        return [_with_text_numbers(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _with_text_numbers(value) for key, value in node.items()}
    return node | {"type": "string"} if node.get("format") in ("decimal", "date-time") else node
