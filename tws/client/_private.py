"""A desk on an engine in this process, for `Client.private`."""

from dataclasses import fields

import click

from tws.cli.engine import engine, engine_options
from tws.cli.keywords import MarketOptions, engine_arguments
from tws.cli.market_flags import MarketFlags
from tws.cli.private import PrivateLink
from tws.desk.desk import Desk


def private_desk(options: MarketOptions) -> Desk:
    """The options are read by the command's own parser, so they mean what the flags do."""
    try:
        given = engine.make_context("engine", engine_arguments(options)).params
        chosen = engine_options(
            MarketFlags(**{field.name: given[field.name] for field in fields(MarketFlags)}),
            is_manual=given["clock"] == "manual",
            start=given["start"],
            crowd=given["crowd"],
            always_open=given["always_open"],
        )
    except click.UsageError as error:
        raise ValueError(error.format_message()) from None
    return Desk(PrivateLink(chosen), name="tws.client")
