"""`tws assign`"""

from collections.abc import Iterator
from pathlib import Path
from random import Random, SystemRandom

import click

from tws.cli.options import json_option, state_option
from tws.files.assignments import read_holdings, read_notices
from tws.files.text import BadFile, printable
from tws.model import wire
from tws.model.options import Lottery, run_lotteries
from tws.model.prices import format_price
from tws.model.reasons import Refusal


@click.command(short_help="Run the option assignment lottery.")
@click.argument("positions", type=click.Path(path_type=Path))
@click.argument("notices", type=click.Path(path_type=Path))
@click.option(
    "--start", type=click.IntRange(1), metavar="N", help="Start at this contract, to check an earlier draw."
)
@click.option("--seed", type=int, metavar="N", help="Draw from this seed, not the system's random source.")
@json_option
@state_option
def assign(
    positions: Path, notices: Path, start: int | None, seed: int | None, as_json: bool, state: Path | None
) -> None:
    """Draw which holders of short options are assigned, from tables of positions and exercise notices.

    This changes no account. The command `assign`, in a script or on the screen, does.
    """
    random = SystemRandom() if seed is None else Random(seed)
    holdings, by_line, lotteries = read_holdings(positions), read_notices(notices), []
    draws = run_lotteries(holdings, by_line.values(), lambda total: start or random.randint(1, total))
    for line in by_line:
        try:
            lotteries.append(next(draws))
        except Refusal as refusal:
            raise BadFile(notices, printable(refusal.message), line) from None
    if not as_json:
        click.echo(
            "\n\n".join("\n".join(_report(lottery)) for lottery in lotteries) or "There are no notices."
        )
        return
    for lottery in lotteries:
        for assignment in lottery.assignments():
            click.echo(wire.encode(assignment).decode())


def _report(lottery: Lottery) -> Iterator[str]:
    total, digits = lottery.total, max(4, len(str(2 * lottery.total)))
    draw = "one holder, so no draw" if lottery.start is None else f"start {lottery.start:0{digits}}"
    assigned = f"{lottery.notice.quantity:,} of {total:,} short contracts assigned"
    yield f"{lottery.contract.symbol}: {assigned}; {draw}"

    def span(first: int, last: int) -> str:
        return f"{first:0{digits}}" + (f"-{last:0{digits}}" if last > first else "")

    settled = {
        a.account: f"{'buys' if a.shares > 0 else 'sells'} {abs(a.shares):,} at {format_price(a.price)}"
        if a.price
        else f"cash {a.cash:,}"
        for a in lottery.assignments()
    }
    rows = [("Account", "Short", "1st range", "2nd range", "Assigned", "")]
    for share in lottery.shares:
        ranges = span(share.first, share.last), span(share.first + total, share.last + total)
        outcome = f"{share.assigned:,}", settled.get(share.account, "")
        rows.append((printable(share.account), f"{share.held:,}", *ranges, *outcome))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (f"{cell:{align}{width}}" for cell, align, width in zip(row, "<><<><", widths, strict=True))
        yield "  ".join(cells).rstrip()
