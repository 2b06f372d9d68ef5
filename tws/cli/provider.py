"""The flags that choose a provider of real market data, and its feed."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import click

from tws.cli.options import together

if TYPE_CHECKING:
    from tws.market.live.base import Live
    from tws.market.live.provider import Provider
    from tws.model.commands import ListSymbol
    from tws.model.fill_models import Fills

data_url_option = click.option(
    "--data-url", metavar="URL", help="Get history from this server, and not Alpaca's."
)
live_options = together(
    click.option("--live", is_flag=True, help="Trade on paper against the real market, with Alpaca's data."),
    click.option(
        "--feed",
        metavar="NAME",
        help="Alpaca's feed: iex, sip, delayed_sip, boats or overnight. By default, a free one.",
    ),
    data_url_option,
    click.option("--stream-url", metavar="URL", help="Get live prices from this server, and not Alpaca's."),
)


def make_provider(data_url: str | None, stream_url: str | None) -> "Provider":
    from tws.market.live.alpaca.service import Alpaca

    return Alpaca(data_url, stream_url)


def live_market(
    feed: str | None,
    data_url: str | None,
    stream_url: str | None,
    fills: "Fills",
    known: Iterable["ListSymbol"],
) -> "Live":
    from tws.market.live.provider import feed_named
    from tws.market.live.source import LiveMarket

    provider = make_provider(data_url, stream_url)
    return LiveMarket(provider, None if feed is None else feed_named(provider, feed), fills, known)
