"""The flags that choose a provider of real market data, and its feed."""

from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from tws.market.live.provider import Provider

data_url_option = click.option("--data-url", metavar="URL", help="Another server than Alpaca's, for history.")


def make_provider(data_url: str | None, stream_url: str | None) -> "Provider":
    from tws.market.live.alpaca.service import Alpaca

    return Alpaca(data_url, stream_url)
