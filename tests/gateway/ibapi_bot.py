"""A bot on IBKR's own Python client, of either version. The test task installs each in its own folder."""

import asyncio
import sys
import threading
from collections import defaultdict
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest

from tws.gateway.server import HOST

_MODULES = ("client", "contract", "execution", "order", "order_condition", "tag_value", "wrapper")


@contextmanager
def imported(version):
    """Both are called `ibapi`, so each is forgotten again after use."""
    folder = Path(sys.prefix) / f"ibapi-{version}"
    if not folder.is_dir():
        pytest.skip(f"`python run.py test` installs ibapi {version} in {folder}")
    sys.path.insert(0, str(folder))
    try:
        yield SimpleNamespace(version=version, **{name: import_module(f"ibapi.{name}") for name in _MODULES})
    finally:
        sys.path.remove(str(folder))
        for name in [name for name in sys.modules if name.partition(".")[0] == "ibapi"]:
            del sys.modules[name]


class IbapiBot:
    """Keeps the arguments of every callback, by its name."""

    def __init__(self, api):
        self.api = api
        self.heard = defaultdict(list)
        self._answered = threading.Semaphore(0)
        wrapper = api.wrapper.EWrapper()
        for name in vars(api.wrapper.EWrapper):
            if not name.startswith("_"):
                setattr(wrapper, name, lambda *arguments, name=name: self._note(name, arguments))
        self.client = api.client.EClient(wrapper)

    def _note(self, name, arguments):
        self.heard[name].append(arguments)
        if name == "currentTime":
            self._answered.release()

    async def connect(self, port):
        await asyncio.to_thread(self.client.connect, HOST, port, 1)
        threading.Thread(target=self.client.run, daemon=True).start()
        await self.sync()
        return self

    async def sync(self):
        """The time is answered after all that came before it."""
        self.client.reqCurrentTime()
        assert await asyncio.to_thread(self._answered.acquire, timeout=30)

    def isConnected(self):  # noqa: N802 - as the rig's other bots spell it
        return self.client.isConnected()

    def disconnect(self):
        self.client.disconnect()

    @property
    def errors(self):
        """Each one's code and text. Version 10 puts a time before them."""
        found = [
            arguments[1:3] if self.api.version == 9 else arguments[2:4] for arguments in self.heard["error"]
        ]
        return [(code, text) for code, text in found if not 2100 <= code < 2200]

    @property
    def statuses(self):
        return {id: status for id, status, *_ in self.heard["orderStatus"]}

    def stock(self, symbol="XYZ"):
        return _filled_in(self.api.contract.Contract(), symbol=symbol, secType="STK", exchange="SMART")

    def place(self, id, action, kind, **terms):
        order = _filled_in(self.api.order.Order(), action=action, orderType=kind, totalQuantity=100, **terms)
        self.client.placeOrder(id, self.stock(), order)

    def cancel(self, id):
        extra = () if self.api.version == 9 else (self.api.client.OrderCancel(),)
        self.client.cancelOrder(id, *extra)


def _filled_in(thing, **fields):
    vars(thing).update(fields)
    return thing
