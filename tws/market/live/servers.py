"""Talking to any provider's servers: safe addresses, the rate limit and retries."""

import asyncio
import ipaddress
import math
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit, urlunsplit

import httpx

from tws.market.live.provider import Problem, ProviderError
from tws.model.reasons import Failure

_TIMEOUT = 30  # seconds
_RETRY_PAUSES = (0.5, 1, 2, 4, 8, 15)  # seconds
_WINDOW = 60  # the seconds over which requests are counted
_MOST_REFUSALS = 20  # answers of 429 in a row


@dataclass(frozen=True)
class Address:
    url: str
    is_loopback: bool


def checked_address(text: str, flag: str, plain: str) -> Address:
    """`plain` is the scheme without TLS. No message repeats the text, because it might hold a key."""
    try:
        parts = urlsplit(text.strip())
        host, _ = parts.hostname, parts.port
        httpx.URL(text.strip())
    except (ValueError, httpx.InvalidURL):
        host = None
    if not host or parts.scheme not in (plain, f"{plain}s"):
        raise Failure(f"{flag} is an address that starts with {plain}s:// or {plain}://")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise Failure(f"{flag} takes no user name, password or query. Keys come from the environment")
    is_loopback = host == "localhost"
    with suppress(ValueError):
        is_loopback = ipaddress.ip_address(host).is_loopback
    if parts.scheme == plain and not is_loopback:
        raise Failure(f"{flag} would send your keys to another machine in the clear. Use {plain}s://")
    return Address(urlunsplit(parts).rstrip("/"), is_loopback)


def http_client(address: Address, auth: httpx.Auth) -> httpx.AsyncClient:
    """It follows no redirect, so the keys go only to this address."""
    uses_tls = address.url.startswith("https:")  # loading certificates is slow, and plain HTTP needs none
    try:
        return httpx.AsyncClient(
            base_url=address.url,
            auth=auth,
            timeout=_TIMEOUT,
            trust_env=not address.is_loopback,
            verify=uses_tls,
        )
    except (ImportError, OSError, ValueError, httpx.InvalidURL):
        raise Failure("the proxy or the certificates that the environment names cannot be used") from None


class Timekeeper:
    """The machine's time and pauses, which tests replace."""

    def now(self) -> float:
        return time.time()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


class Requests:
    """Sends GET requests within a rate limit, and repeats those that fail for a passing reason."""

    def __init__(self, client: httpx.AsyncClient, per_minute: int, on_wait: Callable[[str], None]) -> None:
        self._client = client
        self._per_minute = per_minute
        self._on_wait = on_wait
        self._clock = Timekeeper()
        self._sent: deque[float] = deque()
        self._not_before = 0.0

    async def get(self, path: str, parameters: Mapping[str, str]) -> tuple[int, bytes]:
        """Returns the status and the body of any answer but a 429 or a 5xx."""
        pauses, refusals = iter(_RETRY_PAUSES), 0
        while True:
            await self._wait_for_turn()
            try:
                # A response lingers until garbage is collected, so it is not given the body to hold.
                async with self._client.stream("GET", path, params=parameters) as response:
                    body = b"".join([chunk async for chunk in response.aiter_bytes()])
            except httpx.HTTPError as error:
                cause = f"cannot reach {self._client.base_url.host} ({type(error).__name__})"
            else:
                self._note_limit(response)
                cause = f"{self._client.base_url.host} answered {response.status_code}"
                if response.status_code == httpx.codes.TOO_MANY_REQUESTS:
                    if (refusals := refusals + 1) < _MOST_REFUSALS:
                        continue
                    raise ProviderError(Problem.TEMPORARY, f"{cause}: is another program using this key?")
                if not response.is_server_error:
                    return response.status_code, body
            if (pause := next(pauses, None)) is None:
                raise ProviderError(Problem.TEMPORARY, f"{cause}, {len(_RETRY_PAUSES) + 1} times in a row")
            self._on_wait(f"{cause}; trying again in {pause:g} s")
            await self._clock.sleep(pause)

    async def close(self) -> None:
        await self._client.aclose()

    async def _wait_for_turn(self) -> None:
        while True:
            now = self._clock.now()
            while self._sent and not now - _WINDOW < self._sent[0] <= now:
                self._sent.popleft()
            is_full = len(self._sent) >= self._per_minute
            wait = max(self._not_before, self._sent[0] + _WINDOW if is_full else 0) - now
            if wait <= 0:
                self._sent.append(now)
                return
            self._on_wait(f"waiting {math.ceil(wait)} s for the rate limit")
            await self._clock.sleep(wait)

    def _note_limit(self, response: httpx.Response) -> None:
        headers, now = response.headers, self._clock.now()
        self._per_minute = max(1, int(_number(headers, "X-RateLimit-Limit") or self._per_minute))
        is_refused = response.status_code == httpx.codes.TOO_MANY_REQUESTS
        if is_refused or _number(headers, "X-RateLimit-Remaining") == 0:
            reset = _number(headers, "X-RateLimit-Reset")
            wait = reset - _time_at_server(headers, now) if reset else _number(headers, "Retry-After") or 3
            self._not_before = now + min(max(wait, 1), _WINDOW + 1)


def _number(headers: httpx.Headers, name: str) -> float | None:
    with suppress(ValueError):
        if math.isfinite(number := float(headers.get(name, ""))):
            return number
    return None


def _time_at_server(headers: httpx.Headers, otherwise: float) -> float:
    """The limit resets by the server's clock, which this machine's may not match."""
    try:
        return parsedate_to_datetime(headers.get("Date", "")).timestamp()
    except ValueError:
        return otherwise
