"""Importing quickly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collecting() -> Iterator[None]:
    """Imports make many objects that last and little garbage, so collecting meanwhile only wastes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()  # or the next collection would search them all
        gc.enable()
