"""One symbol's state in the market: its listing, its last sales and other centres' quotes."""

from collections.abc import Iterable, Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from tws.model.anchor import Anchor
from tws.model.records import PRIMARY, Listing
from tws.venues.crumbling import Crumbling

Top = tuple[int, int]  # a best price, and the size at it


class Print(Struct, frozen=True, array_like=True, gc=False):
    price: int
    size: int
    venue: str
    time: int
    trade: str | None = None  # only where a real account took part

    @property
    def trade_number(self) -> int | None:
        return int(self.trade[1:]) if self.trade else None


def _unnamed(sale: Print | None) -> Print | None:
    return sale and replace(sale, trade=None)


class Period(Struct, omit_defaults=True):
    """The regular-hours sales under one reference price, kept so that a correction can undo what followed."""

    reference: int
    follows_close: bool = False  # the reference is the close of the period before, not the operator's
    closes: int = 0  # the end of the regular hours in which its sales were made
    first_trade: int = 0  # the numbers of its trades, which are the sales that can be corrected
    last_trade: int = 0
    lowest_trade: int | None = None
    lowest_other: int | None = None
    primary_close: Print | None = None
    regular_close: Print | None = None

    def note(self, sale: Print, closes: int) -> None:
        self.closes = closes
        if number := sale.trade_number:
            self.first_trade = min(number, self.first_trade or number)
            self.last_trade = max(number, self.last_trade)
            self.lowest_trade = min(sale.price, self.lowest_trade or sale.price)
        elif self.lowest_other is None or sale.price < self.lowest_other:
            self.lowest_other = sale.price

    def without_trades(self) -> "Period":
        return Period(
            self.reference,
            self.follows_close,
            self.closes,
            lowest_other=min(filter(None, (self.lowest_trade, self.lowest_other)), default=None),
            primary_close=_unnamed(self.primary_close),
            regular_close=_unnamed(self.regular_close),
        )


def best_of(sign: int, tops: Iterable[Top | None]) -> Top | None:
    """The best price among these, with the sizes at it added."""
    best = None
    for top in tops:
        if top is None:
            continue
        if best is None or top[0] * sign > best[0] * sign:
            best = top
        elif top[0] == best[0]:
            best = best[0], best[1] + top[1]
    return best


class Instrument(Struct, eq=False, omit_defaults=True):
    """The store saves these fields, so renaming one takes a migration."""

    listing: Listing
    bids: dict[str, Top] = {}
    asks: dict[str, Top] = {}
    last: Print | None = None
    last_before_today: Print | None = None  # the day's P&L is measured from it
    last_at: dict[str, Print] = {}
    primary_close: Print | None = None  # today's last regular-hours sale on the primary exchange
    regular_close: Print | None = None  # and anywhere
    narrowed: tuple[int, int] | None = None
    restricted_until: int | None = None  # when a short-sale restriction that began by itself ends
    periods: list[Period] = []  # the latest few, and the last is the present one
    depth: dict[int, list[Top]] = {}  # by sign: the primary exchange's prices behind its best, in order
    anchor: Anchor | None = None  # set when it is listed. The crowd's prices are tied to it.
    halts: list[tuple[int, int | None]] = []  # the operator's latest few, each with its start and its end
    halted_for_news: bool = False  # by the crowd, which will also resume it
    crumbling: Crumbling = field(default_factory=Crumbling)
    replayed: str = ""  # what a recording's fill model knew of it at the last commit, as JSON

    @property
    def symbol(self) -> str:
        return self.listing.symbol

    @property
    def mark(self) -> int:
        """The consolidated last sale, or else the reference."""
        return self.last.price if self.last else self.listing.reference

    @property
    def in_play(self) -> bool:
        """Whether it has anything that the end of a session would change."""
        listing = self.listing
        return bool(self.bids or self.asks or self.last or self.narrowed or listing.limit_up)

    def without_trades(self) -> "Instrument":
        """A copy in which every sale stands, like another centre's, and none can be corrected."""
        return replace(
            self,
            last=_unnamed(self.last),
            last_before_today=_unnamed(self.last_before_today),
            last_at={venue: replace(sale, trade=None) for venue, sale in self.last_at.items()},
            primary_close=_unnamed(self.primary_close),
            regular_close=_unnamed(self.regular_close),
            periods=[period.without_trades() for period in self.periods],
        )

    def away(self, sign: int) -> dict[str, Top]:
        """Other centres' bids (1) or asks (-1)."""
        return self.bids if sign > 0 else self.asks

    def best_away(self, sign: int) -> tuple[str, int] | None:
        """The centre with the best bid or ask, and its price. The first to quote it wins a tie."""
        best = None
        for centre, (price, _) in self.away(sign).items():
            if best is None or price * sign > best[1] * sign:
                best = centre, price
        return best

    def quote_away(self, centre: str, sign: int, top: Top | None) -> None:
        if centre == PRIMARY:
            self.show_primary(sign, (top,) if top else ())
        elif top is None:
            self.away(sign).pop(centre, None)
        else:
            self.away(sign)[centre] = top

    def show_primary(self, sign: int, levels: Sequence[Top]) -> None:
        """Replace one side of the primary exchange's book. A level is quoted when those ahead are gone."""
        if levels:
            self.away(sign)[PRIMARY] = levels[0]
        else:
            self.away(sign).pop(PRIMARY, None)
        if len(levels) > 1:
            self.depth[sign] = list(levels[1:])
        elif self.depth:
            self.depth.pop(sign, None)

    def primary_levels(self, sign: int) -> list[Top]:
        top = self.away(sign).get(PRIMARY)
        return [top, *self.depth.get(sign, ())] if top else []

    def use_away(self, centre: str, sign: int, wanted: int) -> int:
        """Use up to `wanted` shares of a centre's quote, and return how many there were."""
        price, size = self.away(sign)[centre]
        taken = min(size, wanted)
        if taken < size:
            self.away(sign)[centre] = price, size - taken
        elif centre == PRIMARY:
            self.show_primary(sign, self.depth.get(sign, ()))
        else:
            del self.away(sign)[centre]
        return taken
