"""The strategy for the steps of a trial. A step is the name of a method of `Trial`, and its arguments."""

from hypothesis import strategies as st
from msgspec import to_builtins

from tests.properties.market_steps import MarketSteps
from tests.properties.trader_steps import TraderSteps


class Steps(MarketSteps, TraderSteps):
    def one_of(self, weights):
        return getattr(self, self.pick([name for name, weight in weights.items() for _ in range(weight)]))()


class Step(tuple):
    def __repr__(self):
        """A ticket is printed without its defaults, so that a failure can be read."""
        return repr(to_builtins(tuple(self)))


@st.composite
def steps(draw, **weights):
    """A step from one of the named methods of `Steps`, for the state that the machine's trial is in."""
    trial = draw(st.runner()).trial
    return Step(Steps(lambda least, most: draw(st.integers(least, most)), trial).one_of(weights))
