"""What each class of controls is given."""

from collections.abc import Callable
from typing import Any

from textual.app import App

from tws.ui.commands.runner import StatementRunner
from tws.ui.dialogs.picker import Picker
from tws.ui.dialogs.text import Paragraph, ask, question
from tws.ui.state.workspace import Workspace


class Controls:
    """Each `action_NAME` method of a subclass answers the action NAME, unless the active pane does."""

    def __init__(
        self, app: App[Any], workspace: Workspace, runner: StatementRunner, perform: Callable[..., object]
    ) -> None:
        self._app = app
        self._workspace = workspace
        self._runner = runner
        self._perform = perform

    def _ask(self, title: str, text: str, yes: str, if_yes: Callable[[], object]) -> None:
        ask(self._app, question(title, [Paragraph(text)], yes), if_yes)

    def _pick(self, picker: Picker, action: str) -> None:
        """Open the picker, and perform the action on the value that is chosen."""

        def chosen(value: str | None) -> None:
            if value is not None:
                self._perform(action, value)

        self._app.push_screen(picker, chosen)
