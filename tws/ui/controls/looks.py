"""Themes, layouts, settings and keys. Each choice is saved as it is made."""

from contextlib import suppress

from tws.desk.language.words import Words
from tws.desk.settings import SETTINGS
from tws.model.reasons import Failure
from tws.ui.actions import ACTIONS, Keymap, read_key, show_key
from tws.ui.dialogs.picker import Choice, Picker, matching
from tws.ui.history import INTERVALS
from tws.ui.layout import LAYOUTS
from tws.ui.station import Station
from tws.ui.theme import load_theme, theme_files


class LookControls:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._preferences = station.preferences

    def do_theme(self, name: str = "") -> None:
        station, folder = self._station, self._preferences.folder
        if name:
            station.theme = load_theme(self._preferences.theme, folder)
            station.theme = load_theme(Words([name]).choose("a theme", theme_files(folder)), folder)
            self._choose("theme", station.theme.name)
            return

        def preview(name: str | None) -> None:
            with suppress(Failure):  # picking it says what is wrong
                station.theme = load_theme(name or self._preferences.theme, folder)

        themes = [Choice(name) for name in theme_files(folder)]
        pick, start = lambda name: station.perform("theme", name), station.theme.name
        station.open(
            Picker("Theme", lambda text: matching(themes, text), pick, rows=6, start=start, preview=preview)
        )

    def do_layout(self, name: str = "") -> None:
        layout = (
            Words([name]).choose("a layout", LAYOUTS)
            if name
            else _after(self._preferences.layout, [*LAYOUTS])
        )
        self._choose("layout", layout)
        self._station.news.say(f"layout {layout}: {LAYOUTS[layout].about.lower()}")

    def do_interval(self, name: str = "") -> None:
        following = _after(self._preferences.interval, [*INTERVALS])
        self._choose("interval", Words([name]).choose("an interval", INTERVALS) if name else following)

    def do_settings(self) -> None:
        station, settings = self._station, self._station.desk.settings
        choices = [Choice(name, each.about, settings.show(name)) for name, each in SETTINGS.items()]

        def change(name: str) -> None:
            opposite = "off" if settings.overnight else "on"
            station.perform("command", f"set {name} {opposite if name == 'overnight' else ''}")

        station.open(
            Picker("Settings", lambda text: matching(choices, text), change, rows=len(choices), wide=True)
        )

    def do_bind(self, action: str, *words: str) -> None:
        name = Words([action]).choose("an action", ACTIONS)
        keys = () if words == ("none",) else tuple(Words([word]).read("a key", read_key) for word in words)
        if name == "command" and not keys:
            raise Failure("the command line needs a key, or nothing could be bound again")
        rebound = self._preferences.keys
        changes = {other: left for other, had in rebound.items() if (left := _without(had, keys)) != had}
        rebound |= changes | {name: keys}
        self._station.keymap = Keymap(rebound)
        self._station.save({("keys", each): list(rebound[each]) for each in (*changes, name)})
        self._station.news.say(f"{name} is now on {' '.join(map(show_key, keys)) or 'no key'}", "up")

    def _choose(self, what: str, value: str) -> None:
        setattr(self._preferences, what, value)
        self._station.save({(what,): value})


def _after(current: str, names: list[str]) -> str:
    return names[(names.index(current) + 1) % len(names)]


def _without(keys: tuple[str, ...], taken: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(key for key in keys if key not in taken)
