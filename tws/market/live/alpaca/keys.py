"""The trader's keys. They stay inside this class, so that no traceback can show them among its locals."""

import json
import os
import re
from collections.abc import Generator

import httpx
from pydantic import SecretStr

from tws.model.reasons import Failure

KEY_VARIABLE, SECRET_VARIABLE = "APCA_API_KEY_ID", "APCA_API_SECRET_KEY"
REFUSED = f"Alpaca refused the key. Check {KEY_VARIABLE} and {SECRET_VARIABLE}"
_LONGEST_QUOTATION = 200


class Keys(httpx.Auth):
    def __init__(self) -> None:
        names = KEY_VARIABLE, SECRET_VARIABLE
        self._key, self._secret = keys = [SecretStr(os.environ.get(name, "").strip()) for name in names]
        if missing := [name for name, key in zip(names, keys, strict=True) if not key]:
            raise Failure(
                f"Alpaca's market data needs a key: set {' and '.join(missing)} in the environment. "
                "A free account at alpaca.markets has one"
            )
        for name, key in zip(names, keys, strict=True):
            if not re.fullmatch(r"[!-~]+", key.get_secret_value()):
                raise Failure(f"{name} has a space or another character that no key has. Copy it again")

    def auth_flow(self, request: httpx.Request) -> Generator[httpx.Request, httpx.Response, None]:
        request.headers["APCA-API-KEY-ID"] = self._key.get_secret_value()
        request.headers["APCA-API-SECRET-KEY"] = self._secret.get_secret_value()
        yield request

    def login_message(self) -> str:
        return json.dumps(
            {"action": "auth", "key": self._key.get_secret_value(), "secret": self._secret.get_secret_value()}
        )

    def safe_to_show(self, text: str) -> str:
        """A server's words as one short line, without a key even if it repeated one."""
        for key in sorted((self._key, self._secret), key=len, reverse=True):
            text = text.replace(key.get_secret_value(), "***")
        return "".join(filter(str.isprintable, " ".join(text.split())))[:_LONGEST_QUOTATION]
