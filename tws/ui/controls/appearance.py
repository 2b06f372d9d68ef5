"""Themes, layouts and settings. Each choice is saved as it is made."""

from contextlib import suppress
from functools import partial

from tws.desk.language.words import Words
from tws.desk.settings import SETTINGS
from tws.model.reasons import Failure
from tws.ui.config.choices import INTERVALS, LAYOUTS
from tws.ui.config.preferences import Preferences
from tws.ui.config.themes import load_theme, show_theme, theme_files
from tws.ui.controls.base import Controls
from tws.ui.dialogs.picker import Choice, Picker, matching


class AppearanceControls(Controls):
    @property
    def _preferences(self) -> Preferences:
        return self._workspace.preferences

    def action_theme(self, name: str = "") -> None:
        folder = self._preferences.folder
        if name:
            name = Words([name]).choose("a theme", theme_files(folder))
            show_theme(self._app, load_theme(name, folder))
            self._choose("theme", name)
            return

        def preview(name: str) -> None:
            with suppress(Failure):  # choosing it says what is wrong
                show_theme(self._app, load_theme(name, folder))

        def chosen(name: str | None) -> None:
            show_theme(self._app, before)
            if name:
                self._perform("theme", name)

        before, themes = self._app.current_theme, [Choice(name) for name in theme_files(folder)]
        picker = Picker(
            "Theme", partial(matching, themes), rows=6, start=self._preferences.theme, preview=preview
        )
        self._app.push_screen(picker, chosen)

    def action_layout(self, name: str = "") -> None:
        layout = (
            Words([name]).choose("a layout", LAYOUTS)
            if name
            else _after(self._preferences.layout, [*LAYOUTS])
        )
        self._choose("layout", layout)
        self._workspace.log.say(f"layout {layout}: {LAYOUTS[layout].lower()}")

    def action_interval(self, name: str = "") -> None:
        following = _after(self._preferences.interval, [*INTERVALS])
        self._choose("interval", Words([name]).choose("an interval", INTERVALS) if name else following)

    def action_settings(self) -> None:
        settings = self._workspace.desk.settings
        choices = [Choice(name, each.about, settings.show(name)) for name, each in SETTINGS.items()]

        def chosen(name: str | None) -> None:
            if name:
                value = getattr(settings, name.replace("-", "_"))
                opposite = {False: "on", True: "off"}[value] if isinstance(value, bool) else ""
                self._perform("command", f"set {name} {opposite}")

        picker = Picker("Settings", partial(matching, choices), rows=len(choices), wide=True)
        self._app.push_screen(picker, chosen)

    def _choose(self, what: str, value: str) -> None:
        setattr(self._preferences, what, value)
        self._workspace.save({(what,): value})


def _after(current: str, names: list[str]) -> str:
    return names[(names.index(current) + 1) % len(names)]
