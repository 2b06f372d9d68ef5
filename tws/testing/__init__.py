"""A market to test a bot against. Only the names in `__all__` are public.

Every pytest run of anyone who has installed tws imports this, so all that is slow is imported on use.
"""

import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self, Unpack

if TYPE_CHECKING:
    from tws.client import Client, MarketOptions

__all__ = ["Simulator"]


class Simulator:
    """An engine and a TWS API gateway on free ports. Closing it stops both, and leaves nothing behind.

    The clock is manual, and starts at Monday 2026-03-02 20:00 Eastern unless `start` says otherwise, as in
    "2026-03-03 09:30". The account `trader` has $1,000,000. With `crowd`, simulated traders fill the
    market as the clock moves, always alike for one `seed`. It takes the market's other flags too, such as
    `replay`; with `live`, the clock is real.
    """

    host: str
    """The gateway's address."""
    port: int
    """The gateway's port."""
    account_id: str
    """What the gateway calls the account, such as DU1234567."""
    url: str
    """The engine's address, for `tws.client.Client` or HTTP."""
    token: str
    """The operator's token for that address."""

    def __init__(self, **market: Unpack["MarketOptions"]) -> None:
        from pathlib import Path
        from tempfile import TemporaryDirectory

        from tws.cli.child import ChildEngine
        from tws.cli.keywords import engine_arguments

        flags = engine_arguments(market)
        with ExitStack() as stack:
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="tws-")))
            engine = stack.enter_context(ChildEngine(folder, flags))

            # The engine loads while these do.
            from tws.client._background import Background, public_errors
            from tws.client._client import OPEN_TEST_ACCOUNT
            from tws.files.folder import read_engine_file

            with public_errors():
                engine.wait_until_ready()
            if warnings := engine.error_output():
                print(f"tws: {warnings}", file=sys.stderr)
            found = read_engine_file(folder)
            assert found is not None
            self.url, self.token = found.url, found.token
            self._background = Background()
            stack.callback(self._background.close)
            self._background.call(self._open())
            self.run(OPEN_TEST_ACCOUNT)
            self._stack = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the gateway and the engine."""
        self._stack.close()

    def client(self) -> "Client":
        """A client of the bot's account that shares the gateway's stops. It ends with the simulator."""
        from tws.client import Client

        return Client._sharing(self._background, self._desk)

    def run(self, script: str) -> list[dict[str, Any]]:
        """Run lines of the order language, as the operator, starting as the bot's account.

        What the bot has already sent is dealt with first. By the time this returns, any stops have fired,
        and the news is in the bot's socket. It returns and raises as `tws.client.Client.run` does.
        """
        __tracebackhide__ = True
        return self._background.call(self._run(script))

    async def _open(self) -> None:
        from tws.desk.connection.web_link import Address, WebLink
        from tws.desk.desk import Desk
        from tws.gateway.server import HOST, listen, serve

        resources = self._background.resources
        desk = self._desk = Desk(WebLink(lambda: Address(self.url, self.token)), name="tws.testing")
        await resources.enter_async_context(desk)
        listener = resources.enter_context(listen(0))
        self._server = await resources.enter_async_context(serve(desk, desk.default_account, listener, None))
        self.host, self.port, self.account_id = HOST, self._server.port, self._server.gateway.account.id

    async def _run(self, script: str) -> list[dict[str, Any]]:
        from tws.client._background import run_script

        __tracebackhide__ = True
        await self._server.settle()
        records = await run_script(self._desk, self._desk.default_account, script)
        await self._server.settle()
        return records
