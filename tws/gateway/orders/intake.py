"""From a `placeOrder` request to an order in the shared model."""

from tws.gateway.directory import Directory
from tws.gateway.orders.placement import Placement, check_supported
from tws.gateway.protocol.codes import ApiError, Code
from tws.ibkr.order import IbkrOrder


async def order_of(placement: Placement, directory: Directory) -> IbkrOrder:
    check_supported(placement)
    symbol = (await directory.find(placement.contract)).symbol
    conditions = []
    for sent in placement.conditions:
        watched = ""
        if sent.con_id == placement.contract.con_id:  # which may be IBKR's own
            watched = symbol
        elif sent.con_id is not None and not (watched := await directory.symbol_of(sent.con_id) or ""):
            problem = (
                f"a condition names conId {sent.con_id}, which is not listed; ask for the stock's details"
            )
            raise ApiError(Code.UNKNOWN_CONTRACT, problem)
        conditions.append(sent.condition.model_copy(update={"symbol": watched}))
    return IbkrOrder.read(placement.order | {"symbol": symbol, "conditions": conditions})
