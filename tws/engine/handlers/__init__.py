"""What each command does. Importing a module here registers its handlers."""

from tws.engine.handlers import back_office, history, market_data, operator, playback, practice, trading  # noqa: F401
from tws.engine.handlers.registry import Answer, answer

__all__ = ["Answer", "answer"]
