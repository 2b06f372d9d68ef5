"""A real engine process, and orders for it, for the benchmarks that cross a socket."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tws.cli.child import ChildEngine
from tws.cli.finding import locate
from tws.desk.connection.web_link import WebLink
from tws.desk.desk import Desk
from tws.model.commands import Place
from tws.model.terms import Route, Side, Terms


@contextmanager
def running_engine() -> Iterator[Path]:
    """Yields its folder."""
    flags = ["--no-crowd", "--start=2026-03-02 20:00"]
    with TemporaryDirectory() as folder, ChildEngine(Path(folder), flags) as engine:
        engine.wait_until_ready()
        yield Path(folder)


def desk_on(folder: Path) -> Desk:
    return Desk(WebLink(lambda: locate(None, folder)), name="benchmark", holds_stops=False)


def resting_order(number: int, symbol: str = "AAPL", below: int = 250_0000) -> Place:
    price = below - 100 * (number % 200)
    return Place(
        order=Terms(side=Side.BUY, qty=100, symbol=symbol, price=price, route=Route.ATS, id=f"n{number}")
    )
