"""Quitting, which asks first if anything would be left unwatched."""

from tws.ui.controls.base import Controls
from tws.ui.dialogs.text import Paragraph, TextDialog, ask, question
from tws.ui.text import figures

_MOST_NAMED = 6


class QuitControls(Controls):
    _question: TextDialog | None = None

    def action_quit(self) -> None:
        if not (live := self.left_unwatched()):
            self._app.exit()
        elif self._app.screen is not self._question:
            text = f"Nothing will watch {live} until a workstation or tws watch runs again."
            self._question = question("Quit?", [Paragraph(text)], "Quit")
            ask(self._app, self._question, lambda: self._app.exit())

    def left_unwatched(self) -> str:
        """What needs this workstation, in words, if anything does."""
        desk = self._workspace.desk
        traders = [trader for trader in desk.traders.values() if trader.holds_stops or not desk.is_up]
        stops = [managed.id for trader in traders for managed in trader.needing_desk()]
        alerts = sum(len(trader.alerts.watching) for trader in desk.traders.values())
        names = ", ".join(stops[:_MOST_NAMED]) + (", …" if len(stops) > _MOST_NAMED else "")
        live = [f"{figures.count(len(stops), 'stop or linked order')} ({names})"] if stops else []
        live += [figures.count(alerts, "price alert")] if alerts else []
        return " or ".join(live)
