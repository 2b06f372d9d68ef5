"""What IBKR's gateway refuses, and this one allows unless it is `--strict`."""

from tws.gateway.orders.changes import tif_is_fixed
from tws.gateway.orders.state import OrderState
from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.contracts import Contract
from tws.ibkr.order import MKT, TRAIL, TRAIL_LIMIT, IbkrOrder


def check_order(contract: Contract, order: IbkrOrder) -> None:
    if not contract.names_exchange:
        raise ApiError(Code.INVALID, "the contract's exchange is missing")
    if order.action == "SSHORT":
        raise ApiError(Code.INVALID, "SSHORT is for institutions; use SELL")
    if order.type == TRAIL_LIMIT and not order.trail_stop:
        raise ApiError(Code.INVALID, f"trailStopPrice is missing, and {TRAIL_LIMIT} needs it")


def check_child(parent: IbkrOrder, child: IbkrOrder) -> None:
    if child.type in (TRAIL, TRAIL_LIMIT) and parent.type == MKT:
        raise ApiError(Code.TRAIL_NEEDS_LIMIT_PARENT, "A trailing stop cannot be attached to a market order")


def check_change(before: IbkrOrder, current: OrderState, wanted: IbkrOrder) -> None:
    if wanted.tif not in (before.tif, current.order.tif):
        raise tif_is_fixed(wanted)
    # A bracket's child may come back with the group that it was given, or without it.
    if wanted.oca_group not in (current.order.oca_group, current.group):
        raise ApiError(Code.NOT_THE_SAME_GROUP, "Order modify failed: its ocaGroup cannot change")
