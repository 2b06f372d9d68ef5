"""One seeded night and the morning after, with a picture at each point of interest."""

from datetime import date

from tests.support.screen import open_workstation
from tws.cli.private import PrivateLink
from tws.desk.desk import Desk
from tws.engine.assembly import EngineOptions
from tws.market.crowd import Crowd
from tws.model.prices import format_price, step
from tws.model.times import eastern
from tws.ui.config.preferences import Preferences

SEED = 7
LARGE, MEDIUM, SMALL = (200, 60), (140, 40), (80, 24)


async def play(folder, save):
    """`save` is called with each picture's name and the user."""
    options = EngineOptions(source=Crowd(SEED), demo=True, start=eastern(date(2026, 3, 2), 20))
    preferences = Preferences(folder, overnight=True)
    desk = Desk(PrivateLink(options), name="tws", settings=preferences.settings)
    async with desk, open_workstation(desk, preferences, MEDIUM) as user:

        async def picture(name, size):
            # Another height centres the ladder afresh, wherever the timed frames had left it.
            await user.resize((201, 47))
            await user.resize(size)
            save(name, user)

        await user.press("enter")
        await trade_the_evening(user)
        await user.press("b escape")
        await picture("workstation", MEDIUM)
        await picture("large", LARGE)
        await user.press("s left down down")
        await picture("small", SMALL)
        await user.press("escape")
        await user.command("theme amber")
        await user.press("6 w")
        await picture("why", MEDIUM)
        await user.press("escape")
        await user.command("theme colour-blind")
        await user.press("3 /")
        await user.type("sell 200 AAPL trail 0.5% offset 0.10 ")
        await picture("command-line", MEDIUM)
        await user.press("escape")
        await user.command("theme light")
        await trade_the_morning(user)
        await picture("day", MEDIUM)
        await user.press("escape")
        await user.command("flatten NVDA; theme dark; study vwap ema9 previous sessions; second-chart 1d")
        await user.press("f2 2 z [ [ [ [")
        await picture("studies", MEDIUM)
        await trade_by_hotkeys(user)
        await picture("journal", MEDIUM)


async def trade_the_evening(user):
    def near(symbol, ticks):
        return format_price(step(user.workspace.data.quote(symbol).bid, ticks))

    await user.command("wait 14m; wait 14m")  # the crowd would only sketch one long jump
    await user.press("b + a enter")
    await user.command("wait 6m")
    await user.press("down s b enter down b a enter up up")
    await user.command("wait 5m")
    await user.press("s b enter")
    await user.command("wait 7m")
    await user.command(f"buy 100 AAPL {near('AAPL', 40)}; wait 3m")
    await user.command(f"sell 200 AAPL stop {near('AAPL', -45)} limit {near('AAPL', -55)} id guard")
    await user.command(f"sell 100 TSLA trail 1% id follow; alert NVDA {near('NVDA', 200)}")
    await user.command(f"buy 100 AAPL {near('AAPL', -6)} ats alo; sell 100 AAPL {near('AAPL', 30)} hidden")


async def trade_by_hotkeys(user):
    await user.command("centre; zoom; second-chart off; interval 1m; wait 4m; flatten")
    for symbol, key, minutes in (("TSLA", "f3", 6), ("AMD", "f2", 3), ("COIN", "f2", 9), ("NVDA", "f3", 5)):
        await user.command(f"symbol {symbol}")
        await user.press(key)
        await user.command(f"wait {minutes}m; reduce half .; wait 3m; flatten")
    await user.command("note 7 Took half off early, and let the rest run; wait 6m")
    await user.press("J")
    await user.press("down")


async def trade_the_morning(user):
    await user.command("cancel all; clock 10:15; dismiss all; symbol NVDA; interval 5m")
    await user.command("buy 300 NVDA peg primary iex; sell 200 NVDA peg primary iex")
    await user.press("5 b down down down right down down")
