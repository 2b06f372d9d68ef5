"""The pytest plugin. Installing tws is all that it takes to use it."""

from collections.abc import Iterator

import pytest

from tws.testing import Simulator


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "tws_simulator(start, crowd, seed, replay, ...): the tws_simulator fixture's market"
    )


@pytest.fixture
def tws_simulator(request: pytest.FixtureRequest) -> Iterator[Simulator]:
    """A paper-trading engine and a TWS API gateway of this test's own: see tws.testing.Simulator."""
    marker = request.node.get_closest_marker("tws_simulator")
    with Simulator(*marker.args, **marker.kwargs) if marker else Simulator() as simulator:
        yield simulator
