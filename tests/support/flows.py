"""Random order flow. Hypothesis picks the seed, and a plain generator keeps long runs fast."""

from tws.model import commands as c
from tws.model.records import PRIMARY, AccountKind
from tws.model.terms import MinQtyMethod, Peg, Route, Routing, Side, Terms, Tif
from tws.model.times import MICROSECOND, MILLISECOND, SECOND

SYMBOL = "XYZ"
ACCOUNTS = {
    "ann": {},
    "bob": {},
    "fund": {"unaffiliated_only": True},
    "mm": {"kind": AccountKind.LP},
    "mm2": {"kind": AccountKind.LP},
    "house": {"kind": AccountKind.LP, "affiliated": True},
}


class Flow:
    """Yields `(command, account)`. Prices cluster, so that orders meet, and sometimes stray."""

    def __init__(self, engine, random, close, tick=100):
        self.engine, self.random, self.close, self.tick = engine, random, close, tick
        engine.do(c.ListSymbol(symbol=SYMBOL, close=close))
        for name, profile in ACCOUNTS.items():
            engine.open_account(name, **profile)

    def price(self):
        spread = self.random.choice((3, 3, 3, 8, 8, self.close // self.tick // 8))
        return self.close + self.tick * self.random.randint(-spread, spread)

    def qty(self):
        return self.random.choice((1, 50, 100, 100, 150, 200, 300, 500, 1000))

    def chance(self, share):
        return self.random.random() < share

    def by_night(self):
        roll = self.random.random()
        if roll < 0.65:
            tif = self.random.choice((Tif.DAY, Tif.DAY, Tif.DAY, Tif.IOC, Tif.GTT, Tif.GTC))
            route = Route.SMART if self.chance(0.25) else Route.ATS
            return self._place(tif, route=route, overnight=True, alo=self.chance(0.2), price=self.price())
        if roll < 0.68:
            return c.NarrowBand(symbol=SYMBOL, low=self.price(), high=self.price() + 5 * self.tick), None
        return self._anything_else()

    def by_day(self):
        roll, pick = self.random.random(), self.random.choice
        if roll < 0.55:
            peg = pick(list(Peg)) if self.chance(0.25) else None
            return self._place(
                pick((Tif.DAY, Tif.DAY, Tif.SYS, Tif.SYS, Tif.GTX, Tif.GTT, Tif.IOC, Tif.FOK)),
                route=Route.SMART if self.chance(0.15) else Route.IEX,
                price=None if self.chance(0.5 if peg else 0.07) else self.price(),
                peg=peg,
                show=pick((100, 200)) if self.chance(0.15) else None,
                min_qty=self.qty() if self.chance(0.12) else None,
                min_qty_method=pick(list(MinQtyMethod)),
                iso=self.chance(0.07),
                agid="group" if self.chance(0.15) else None,
                routing=pick(list(Routing)) if self.chance(0.25) else None,
            )
        if roll < 0.56:
            return c.SetLuld(
                symbol=SYMBOL, low=self.price() - 4 * self.tick, high=self.price() + 4 * self.tick
            ), None
        if roll < 0.57:
            return c.SetShortRestriction(symbol=SYMBOL, on=self.chance(0.5)), None
        return self._anything_else()

    def _place(self, tif, **terms):
        expires = self._later() + SECOND if tif is Tif.GTT else None
        side, hidden = self.random.choice(list(Side)), self.chance(0.25)
        order = Terms(
            side=side, qty=self.qty(), symbol=SYMBOL, tif=tif, expires=expires, hidden=hidden, **terms
        )
        return c.Place(order=order), self.random.choice(list(ACCOUNTS))

    def _later(self):
        step = self.random.choice((100 * MICROSECOND, 2 * MILLISECOND, 400 * MILLISECOND, SECOND, 5 * SECOND))
        return self.engine.market.timeline.now + step

    def _anything_else(self):
        roll, pick = self.random.random(), self.random.choice
        account = pick(list(ACCOUNTS))
        ids = list(self.engine.market.accounts[account].open) or ["none"]
        centre = pick((PRIMARY, PRIMARY, "ARCA", "EDGX"))
        if roll < 0.2:
            return c.Cancel(id=pick(ids)), account
        if roll < 0.4:
            price, qty = pick(((self.price(), None), (None, self.qty()), (self.price(), self.qty())))
            return c.Modify(
                id=pick(ids), price=price, qty=qty, expires=self._later() if self.chance(0.1) else None
            ), account
        if roll < 0.75:
            bid = self.close + self.tick * self.random.randint(-5, 1)
            sides = {"bid": bid, "bid_size": self.qty()} if self.chance(0.85) else {}
            if self.chance(0.85):
                sides |= {"ask": bid + self.tick * self.random.randint(1, 7), "ask_size": self.qty()}
            return c.TapeQuote(symbol=SYMBOL, centre=centre, **sides), None
        if roll < 0.83:
            return c.TapeTrade(symbol=SYMBOL, size=self.qty(), price=self.price(), centre=centre), None
        if roll < 0.87:
            return c.SetHalt(symbol=SYMBOL, halted=self.chance(0.2)), None
        return c.SetClock(time=self._later()), None
