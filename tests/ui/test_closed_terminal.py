"""Closing the terminal's window must not leave the workstation running unseen."""

import os
import sys

from textual.drivers._writer_thread import MAX_QUEUED_WRITES, WriterThread

from tests.support.platforms import not_on_windows
from tws.ui.output import surviving_a_closed_terminal


@not_on_windows("Windows has no pseudo-terminals")
def test_drawing_goes_on_after_the_terminal_has_closed(monkeypatch):
    window, terminal = os.openpty()
    with os.fdopen(terminal, "w") as stream:
        monkeypatch.setattr(sys, "__stderr__", stream)
        with surviving_a_closed_terminal():
            writer = WriterThread(sys.__stderr__)
            writer.start()
            os.close(window)
            for _ in range(3 * MAX_QUEUED_WRITES):
                writer.write("a frame" * 2000)
            assert writer.is_alive()
            writer.stop()
        assert sys.__stderr__ is stream
