"""What the user has chosen, which is kept in `settings.toml`. Scripts never read it."""

from decimal import Decimal
from pathlib import Path

from tws.desk.settings import Settings
from tws.files.toml import Key, TomlFile
from tws.ui.config.themes import DEFAULT_THEME, theme_files

SETTINGS_FILE = "settings.toml"
_VERSION = 1


class Preferences:
    """The file's choices over the screen's defaults. Raises BadFile, naming the line, if it is wrong."""

    def __init__(self, folder: Path, *, overnight: bool = False) -> None:
        self.folder = folder
        self.theme, self.layout, self.interval, self.second_chart = DEFAULT_THEME, "standard", "1m", "off"
        self.watchlist = self.sort = ""
        self.word_pause = 1.2  # seconds
        self.studies: list[str] = []
        self.keys: dict[str, tuple[str, ...]] = {}
        self.hotkeys: dict[str, str] = {}
        self.watchlists: dict[str, list[str]] = {}
        self.settings = Settings(
            overnight=overnight,
            work=True,
            max_size=Decimal(10_000),
            max_value=Decimal(100_000),
            max_distance=Decimal(5),
        )
        if (file := TomlFile(folder / SETTINGS_FILE)).values:
            self._read(file)

    def save(self, changes: dict[Key, object]) -> None:
        """Write into the file as it is now, so that an edit made meanwhile is kept. Raises Failure."""
        TomlFile(self.folder / SETTINGS_FILE).save({("version",): _VERSION} | changes)

    def _read(self, file: TomlFile) -> None:
        from tws.ui.config.settings_file import SettingsFile

        chosen = file.validate(SettingsFile, {"version": _VERSION, "themes": theme_files(self.folder)})
        self.theme, self.layout = chosen.theme or self.theme, chosen.layout or self.layout
        self.interval = chosen.interval or self.interval
        self.second_chart = chosen.second_chart or self.second_chart
        self.watchlist, self.sort = chosen.watchlist, chosen.sort
        self.word_pause = self.word_pause if chosen.word_pause is None else chosen.word_pause
        self.studies = list(dict.fromkeys(chosen.studies))
        self.keys, self.hotkeys = chosen.keys, chosen.hotkeys
        self.watchlists = {name: list(dict.fromkeys(symbols)) for name, symbols in chosen.watchlists.items()}
        for name, text in chosen.settings.items():
            self.settings.set(name, text.strip())
