"""One seeded night and the morning after, with a picture at each point of interest."""

from datetime import date

from screenshots.seat import seated
from tws.cli.private import PrivateLink
from tws.desk.desk import Desk
from tws.engine.assembly import EngineOptions
from tws.market.crowd import Crowd
from tws.model.prices import format_price, step
from tws.model.times import eastern
from tws.ui.preferences import Preferences

SEED = 7
LARGE, MEDIUM, SMALL = (200, 60), (140, 40), (80, 24)


async def play(folder, save):
    """`save` is called with each picture's name and the seat."""
    options = EngineOptions(source=Crowd(SEED), demo=True, start=eastern(date(2026, 3, 2), 20))
    preferences = Preferences(folder, overnight=True)
    desk = Desk(PrivateLink(options), name="tws", settings=preferences.settings)
    async with desk, seated(desk, preferences, MEDIUM) as seat:

        async def picture(name, size):
            # Another height centres the ladder afresh, wherever the timed frames had left it.
            await seat.resize((201, 47))
            await seat.resize(size)
            save(name, seat)

        await seat.press("enter")
        await trade_the_evening(seat)
        await seat.press("b escape")
        await picture("workstation", MEDIUM)
        await picture("large", LARGE)
        await seat.press("s left down down")
        await picture("small", SMALL)
        await seat.press("escape")
        await seat.command("theme amber")
        await seat.press("6 w")
        await picture("why", MEDIUM)
        await seat.press("escape")
        await seat.command("theme colour-blind")
        await seat.press("3 /")
        await seat.type("sell 200 AAPL trail 0.5% offset 0.10 ")
        await picture("command-line", MEDIUM)
        await seat.press("escape")
        await seat.command("theme light")
        await trade_the_morning(seat)
        await picture("day", MEDIUM)


async def trade_the_evening(seat):
    def near(symbol, ticks):
        return format_price(step(seat.station.feed.quote(symbol).bid, ticks))

    await seat.command("wait 14m; wait 14m")  # the crowd would only sketch one long jump
    await seat.press("b + a enter")
    await seat.command("wait 6m")
    await seat.press("down s b enter down b a enter up up")
    await seat.command("wait 5m")
    await seat.press("s b enter")
    await seat.command("wait 7m")
    await seat.command(f"buy 100 AAPL {near('AAPL', 40)}; wait 3m")
    await seat.command(f"sell 200 AAPL stop {near('AAPL', -45)} limit {near('AAPL', -55)} id guard")
    await seat.command(f"sell 100 TSLA trail 1% id follow; alert NVDA {near('NVDA', 200)}")
    await seat.command(f"buy 100 AAPL {near('AAPL', -6)} ats alo; sell 100 AAPL {near('AAPL', 30)} hidden")


async def trade_the_morning(seat):
    await seat.command("cancel all; clock 10:15; dismiss all; symbol NVDA; interval 5m")
    await seat.command("buy 300 NVDA peg primary iex; sell 200 NVDA peg primary iex")
    await seat.press("5 b down down down right down down")
