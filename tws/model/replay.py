"""The records of `playback` that a recording's player returns."""

from tws.model.playback import Explanation, RecordedBar, Replay

__all__ = ["Explanation", "RecordedBar", "Replay"]
