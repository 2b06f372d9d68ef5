"""Completing an order in IBKR's terms with the time and the market as they are now."""

from tws.desk.core import DeskCore
from tws.ibkr.order import IbkrOrder
from tws.ibkr.placing import as_placed
from tws.model.commands import GetClock
from tws.model.reasons import Reason, Refusal


async def placed_now(desk: DeskCore, order: IbkrOrder) -> IbkrOrder:
    """Raises InvalidOrder or Refusal."""
    market, symbol = desk.market, order.symbol
    if not (order.cash_qty or order.is_for_auction or order.good_after):
        return order
    async with desk.subscriptions.briefly([symbol]) as refused:
        if reply := refused.get(symbol):
            raise Refusal(reply.reason or Reason.UNKNOWN_SYMBOL, reply.message or "")
        await desk.ask(GetClock())
        return as_placed(order, market.time, market.quote(symbol), market.mark(symbol) or 0)
