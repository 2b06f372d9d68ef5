"""The line that tells of a simulated company's news."""

from tws.market.simulation.minutes import SessionPath
from tws.model.calendar import Phase
from tws.model.events import Headline
from tws.model.records import Listing
from tws.model.times import MINUTE

# Good news, and then bad.
_BEFORE_THE_OPEN = (
    ("beats its earnings forecast", "is upgraded by an analyst", "raises its outlook"),
    ("misses its earnings forecast", "is downgraded by an analyst", "cuts its outlook"),
)
_DURING_THE_DAY = (
    ("wins a large contract", "announces a buyback", "is said to have had a takeover approach"),
    ("faces an investigation", "plans to sell new shares", "loses a large customer"),
)


def headline(listing: Listing, path: SessionPath) -> Headline | None:
    """A fund that tracks a company moves on its news, but has none of its own."""
    news, session = path.news, path.session
    if news is None or path.multiple != 1:
        return None
    stories = (_DURING_THE_DAY if news.phase is Phase.REGULAR else _BEFORE_THE_OPEN)[news.jump < 0]
    story = stories[session.day.date.toordinal() % len(stories)]
    return Headline(
        time=session.start + news.minute * MINUTE,
        symbol=listing.symbol,
        text=f"{listing.name or listing.symbol} {story} (simulated news)",
    )
