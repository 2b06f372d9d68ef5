"""Applying a night's option assignments: all of them or none, and only once."""

import hashlib
from collections.abc import Callable

import msgspec

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.model.commands import Assign
from tws.model.events import Assigned
from tws.model.options import Lottery, net_holdings, parse_contract, run_lotteries
from tws.model.reasons import Reason, Refusal
from tws.model.records import ASSIGNMENT, Assignment
from tws.model.terms import Side
from tws.venues.instrument import Print


def assign(market: Market, command: Assign, draw: Callable[[int], int]) -> list[Assignment]:
    lotteries = list(run_lotteries(command.holdings, command.notices, draw))
    positions = net_holdings(command.holdings)
    marks = _marks(market, command, positions)
    if any(map(market.archive.has_mark, marks)):
        raise Refusal(Reason.ALREADY_APPLIED, "these notices have already been applied")
    accounts = {name: market.account(name) for held in positions.values() for name in held}
    underlyings = [_underlying(market, lottery) for lottery in lotteries]

    # Nothing below can be refused.
    market.changes.marks += marks
    for contract, held in positions.items():
        for name, quantity in held.items():
            accounts[name].holding(contract).qty = quantity
            market.bookkeeper.report_holding(accounts[name], accounts[name].holding(contract))
    made = []
    for lottery, underlying in zip(lotteries, underlyings, strict=True):
        for assignment in lottery.assignments():
            account = accounts[assignment.account]
            with market.amendments.marking_sales_again(account, underlying):
                _book(market, account, assignment, underlying)
            made.append(assignment)
    return made


def _marks(market: Market, command: Assign, positions: dict[str, dict[str, int]]) -> list[str]:
    """Fingerprints by which notices are known again: on the same trade date, or with the same positions."""
    notices = sorted(
        (parse_contract(n.contract).symbol, n.quantity, n.multiplier, n.settlement_price or 0)
        for n in command.notices
    )
    contexts = (market.timeline.day.date, positions) if notices else ()
    return [hashlib.sha256(msgspec.json.encode([notices, c], order="sorted")).hexdigest() for c in contexts]


def _underlying(market: Market, lottery: Lottery) -> str:
    root = lottery.contract.root
    if root in market.instruments or lottery.notice.settlement_price is not None:
        return root
    # An option's root leaves out the dot of a share class: BRKB is on BRK.B.
    with_class = f"{root[:-1]}.{root[-1]}"
    return market.instrument(with_class if with_class in market.instruments else root).symbol


def _book(market: Market, account: Account, assignment: Assignment, underlying: str) -> None:
    bookkeeper, now, option = market.bookkeeper, market.timeline.now, account.holding(assignment.contract)
    option.qty += assignment.quantity
    if assignment.price is None:
        option.realized += assignment.cash
        account.state.flow += assignment.cash
    else:
        sale = Print(assignment.price, abs(assignment.shares), ASSIGNMENT, now, f"A{account.seq + 1}")
        bookkeeper.book(
            account, assignment.contract, underlying, Side.BUY if assignment.shares > 0 else Side.SELL, sale
        )
    bookkeeper.report_holding(account, option)
    market.changes.events.append(
        Assigned(
            time=now,
            account=account.name,
            seq=account.next_seq(),
            assignment=assignment,
            underlying=underlying,
            position=account.position(underlying),
        )
    )
