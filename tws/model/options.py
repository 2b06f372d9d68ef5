"""Option contracts, and the lottery that assigns exercise notices to those who are short."""

import re
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import accumulate

from msgspec import Struct

from tws.model.commands import ExerciseNotice, OptionHolding
from tws.model.prices import dollars
from tws.model.reasons import Reason, Refusal
from tws.model.records import Assignment

_OCC = re.compile(r"([A-Z][A-Z0-9.]{0,5})[ \xa0]*(\d\d)(\d\d)(\d\d)([CP])(\d{8})", re.ASCII)
_MAX_CONTRACTS = 10**15


class Contract(Struct, frozen=True):
    symbol: str  # without padding
    root: str
    is_call: bool
    strike: int


def is_contract(symbol: str) -> bool:
    return _OCC.fullmatch(symbol) is not None


def parse_contract(text: str) -> Contract:
    match = _OCC.fullmatch(text.strip().upper())
    try:
        if match is None or not int(match[6]):
            raise ValueError
        date(2000 + int(match[2]), int(match[3]), int(match[4]))
    except ValueError:
        raise Refusal(
            Reason.BAD_REQUEST, f"{text!r} is not an OCC option symbol, such as XYZ260320C00050000"
        ) from None
    # The strike is written in thousandths of a dollar.
    return Contract("".join(match.groups()), match[1], match[5] == "C", int(match[6]) * 10)


class Share(Struct, frozen=True):
    """One account's place in a lottery. Its second range is the first, plus the total."""

    account: str
    held: int
    first: int
    last: int
    assigned: int


class Lottery(Struct, frozen=True):
    contract: Contract
    notice: ExerciseNotice
    total: int
    start: int | None
    shares: list[Share]

    def assignments(self) -> list[Assignment]:
        return [self._settle(share) for share in self.shares if share.assigned]

    def _settle(self, share: Share) -> Assignment:
        contract, settlement = self.contract, self.notice.settlement_price
        bought = share.assigned * self.notice.multiplier * (-1 if contract.is_call else 1)
        if settlement is None:
            shares, price, cash = bought, contract.strike, -bought * contract.strike
        else:
            shares, price, cash = 0, None, min(0, bought * (settlement - contract.strike))
        return Assignment(
            account=share.account,
            contract=contract.symbol,
            quantity=share.assigned,
            start=self.start,
            shares=shares,
            price=price,
            cash=dollars(cash),
        )


def account_order(account: str) -> tuple[list[str | int], str]:
    """Sorts U9 before U10."""
    parts = re.split(r"([0-9]+)", account.upper())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], account


def net_holdings(holdings: Iterable[OptionHolding]) -> dict[str, dict[str, int]]:
    """Each contract's net position by account."""
    netted: dict[str, dict[str, int]] = {}
    for holding in holdings:
        if abs(holding.quantity) > _MAX_CONTRACTS:
            raise Refusal(Reason.BAD_QUANTITY, f"{holding.account} holds too many {holding.contract}")
        accounts = netted.setdefault(parse_contract(holding.contract).symbol, {})
        accounts[holding.account] = accounts.get(holding.account, 0) + holding.quantity
    return netted


def run_lotteries(
    holdings: Iterable[OptionHolding], notices: Iterable[ExerciseNotice], draw: Callable[[int], int]
) -> Iterator[Lottery]:
    """One lottery for each notice. `draw(total)` gives a start from 1 to `total`."""
    positions = net_holdings(holdings)
    for notice in notices:
        contract = parse_contract(notice.contract)
        accounts = positions.get(contract.symbol, {})
        lottery = _run(contract, notice, {name: -qty for name, qty in accounts.items() if qty < 0}, draw)
        for share in lottery.shares:
            accounts[share.account] += share.assigned
        yield lottery


def _run(
    contract: Contract, notice: ExerciseNotice, shorts: dict[str, int], draw: Callable[[int], int]
) -> Lottery:
    total = sum(shorts.values())
    _check(contract, notice, total)
    start = draw(total) if len(shorts) > 1 else None
    if start is not None and not 1 <= start <= total:
        raise Refusal(Reason.BAD_REQUEST, f"{contract.symbol}: the start must be from 1 to {total:,}")
    first_drawn = start or 1
    last_drawn = first_drawn + notice.quantity - 1

    def drawn(first: int, last: int) -> int:
        return max(0, min(last, last_drawn) - max(first, first_drawn) + 1)

    accounts = sorted(shorts, key=account_order)
    shares = []
    for account, last in zip(accounts, accumulate(shorts[name] for name in accounts), strict=True):
        first = last - shorts[account] + 1
        assigned = drawn(first, last) + drawn(first + total, last + total)
        shares.append(Share(account, shorts[account], first, last, assigned))
    return Lottery(contract, notice, total, start, shares)


def _check(contract: Contract, notice: ExerciseNotice, total: int) -> None:
    if notice.quantity < 1 or not 1 <= notice.multiplier <= 100_000:
        raise Refusal(
            Reason.BAD_QUANTITY,
            f"{contract.symbol}: a notice needs a positive quantity, and a multiplier from 1 to 100,000",
        )
    if notice.settlement_price is not None and not 0 <= notice.settlement_price < 10**12:
        raise Refusal(Reason.BAD_PRICE, f"{contract.symbol}: the settlement price is out of range")
    if notice.quantity > total:
        raise Refusal(
            Reason.BAD_QUANTITY,
            f"{contract.symbol}: the notice is for {notice.quantity:,} contracts, "
            f"but only {total:,} are held short",
        )
