"""Of the orders in a group, only the largest counts as held shares on offer."""

from collections import Counter
from random import Random

from tws.broker.interest import Interest
from tws.model.terms import Side, Terms
from tws.venues.order import Party, new_order


def sale(number, group):
    terms = Terms(side=Side.SELL, qty=1, symbol="XYZ", group=group)
    return new_order("ann", Party.CUSTOMER, f"o-{number}", terms, 0)


def test_the_shares_on_offer_follow_every_change_of_the_orders_and_of_the_position():
    random, interest, shares = Random(1), Interest(), Counter()
    orders = [sale(number, random.choice((None, "a", "b", "c"))) for number in range(8)]
    for _ in range(500):
        order, size = random.choice(orders), random.choice((0, 0, 10, 50, 100))
        interest.add(order, size - shares[order])
        shares[order] = size
        held, beside = random.choice((30, 100, 100, 500, 600)), random.choice(orders).terms
        expected = sum(shares[order] for order in orders if order.terms.group is None)
        for group in {"a", "b", "c"} - {beside.group}:
            sizes = [shares[order] for order in orders if order.terms.group == group]
            expected += min(held, max(sizes, default=0)) + sum(max(0, size - held) for size in sizes)
        assert interest.against(held, beside=beside) == expected
