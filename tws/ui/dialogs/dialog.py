import asyncio

from textual.geometry import Region, Size

from tws.ui.surface import Surface


class Dialog(Surface):
    """The `command` of one of its spans is a key, which a click presses."""

    fades = True  # the panes behind it

    def __init__(self) -> None:
        self.closed = asyncio.Event()

    def place(self, screen: Size) -> Region:
        raise NotImplementedError

    def press(self, key: str) -> None:
        raise NotImplementedError

    def paste(self, text: str) -> None:
        pass

    def close(self) -> None:
        self.closed.set()
