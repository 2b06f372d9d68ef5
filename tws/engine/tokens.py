"""Who is calling. An account's token is stored only as a digest."""

import hashlib
import secrets

from msgspec import Struct

from tws.engine.store import Store
from tws.model.records import Token


class Caller(Struct, frozen=True):
    account: str | None  # none for the operator
    token_id: str | None = None

    @property
    def is_operator(self) -> bool:
        return self.account is None


OPERATOR = Caller(None)


class Tokens:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.operator: str = store.get("operator") or store.put("operator", _new_token())
        self._callers = {_digest(self.operator): OPERATOR}
        for number, digest, account in store.db.execute("SELECT id, digest, account FROM tokens"):
            self._callers[digest] = Caller(account, f"token-{number}")

    def identify(self, token: str) -> Caller | None:
        return self._callers.get(_digest(token))

    def issue(self, account: str) -> Token:
        token = _new_token()
        row = self._store.write("INSERT INTO tokens VALUES (NULL, ?, ?)", _digest(token), account)
        id = f"token-{row.lastrowid}"
        self._callers[_digest(token)] = Caller(account, id)
        return Token(id=id, account=account, token=token)

    def issued(self) -> list[Token]:
        return [
            Token(id=c.token_id, account=c.account)
            for c in self._callers.values()
            if c.token_id and c.account
        ]

    def revoke(self, id_or_account: str) -> list[Caller]:
        revoked = {d: c for d, c in self._callers.items() if id_or_account in (c.token_id, c.account)}
        for digest in revoked:
            del self._callers[digest]
            self._store.write("DELETE FROM tokens WHERE digest = ?", digest)
        return list(revoked.values())


def _new_token() -> str:
    return "tws_" + secrets.token_urlsafe(32)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="replace")).digest()
