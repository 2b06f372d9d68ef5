"""Messages on their way to a venue that takes time to reach."""

from collections.abc import Callable

from tws.broker.accounts import Account
from tws.venues.timeline import Due, Timeline


class Transit:
    """Counts real accounts' messages, so that a command is answered only once its own have arrived."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.sent = self.arrived = 0

    def send(self, account: Account, arrives: Due, on_arrival: Callable[[], None]) -> None:
        is_real = not account.simulated
        self.sent += is_real

        def arrive() -> None:
            self.arrived += is_real
            on_arrival()

        self._timeline.when(arrives, arrive)
