"""`settings.toml`: what the user has chosen. Scripts never read it."""

from collections.abc import Collection
from decimal import Decimal
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from tws.desk.language import values
from tws.desk.settings import SETTINGS, Settings
from tws.files.toml import BadKey, Key, TomlFile, known_word, with_known_keys
from tws.ui.config.actions import ACTIONS
from tws.ui.config.choices import INTERVALS, LAYOUTS, WATCHLIST_COLUMNS, read_study
from tws.ui.config.hotkeys import checked_line, read_hotkey
from tws.ui.config.keymap import read_key
from tws.ui.config.themes import DEFAULT_THEME, theme_files

SETTINGS_FILE = "settings.toml"
_VERSION = 1


def _one_value(value: object) -> str:
    if isinstance(value, dict):
        raise ValueError("this takes one value, and is not a section")
    return str(value)


def _word_list(value: object) -> list[str]:
    words = value.split() if isinstance(value, str) else value
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise ValueError('write a list, such as ["a", "b"]')
    return words


def _symbol(word: str) -> str:
    try:
        return values.symbol(word)
    except ValueError:
        raise ValueError(f"{word!r} is not a symbol") from None


def _sort_order(text: str) -> str:
    """A column, after a minus sign if the largest come first."""
    sign, column = ("-", text[1:]) if text.startswith("-") else ("", text)
    return sign + known_word(column, "a column", WATCHLIST_COLUMNS) if text else ""


def _one_of(what: str, known: Collection[str]) -> AfterValidator:
    return AfterValidator(lambda word: known_word(word, what, known))


def _keyed_by(what: str, known: Collection[str]) -> BeforeValidator:
    return BeforeValidator(lambda table: with_known_keys(table, what, known))


_Text = Annotated[str, BeforeValidator(_one_value)]
_Keys = Annotated[tuple[Annotated[str, AfterValidator(read_key)], ...], BeforeValidator(_word_list)]
_Symbols = Annotated[list[Annotated[str, AfterValidator(_symbol)]], BeforeValidator(_word_list)]


class SettingsFile(BaseModel):
    """The file's shape. It is validated with the names of the user's themes as `themes` in the context."""

    version: object = _VERSION
    theme: _Text = DEFAULT_THEME
    layout: Annotated[_Text, _one_of("a layout", LAYOUTS)] = "standard"
    interval: Annotated[_Text, _one_of("an interval", INTERVALS)] = "1m"
    second_chart: Annotated[_Text, _one_of("an interval or off", [*INTERVALS, "off"])] = Field(
        "off", alias="second-chart"
    )
    studies: Annotated[list[Annotated[str, AfterValidator(read_study)]], BeforeValidator(_word_list)] = []
    watchlist: _Text = ""
    sort: Annotated[_Text, AfterValidator(_sort_order)] = ""
    word_pause: float = Field(1.2, alias="word-pause", ge=0, le=10)  # seconds
    settings: Annotated[dict[str, _Text], _keyed_by("a setting", SETTINGS)] = {}
    keys: Annotated[dict[str, _Keys], _keyed_by("an action", ACTIONS)] = {}
    hotkeys: dict[
        Annotated[str, AfterValidator(read_hotkey)], Annotated[str, AfterValidator(checked_line)]
    ] = {}
    watchlists: dict[str, _Symbols] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_parts(cls, table: dict[str, object]) -> object:
        # A later version may have parts that this one does not know, so its version is the error to report.
        if any(name.lower() == "version" and value != _VERSION for name, value in table.items()):
            raise BadKey("version", f"this tws reads version {_VERSION}; the file is from a later one")
        parts = [field.alias or name for name, field in cls.model_fields.items()]
        return with_known_keys(table, "a part of the settings", parts)

    @field_validator("theme")
    @classmethod
    def _known_theme(cls, name: str, info: ValidationInfo) -> str:
        return known_word(name, "a theme", (info.context or {})["themes"])

    @field_validator("hotkeys")
    @classmethod
    def _free_keys(cls, hotkeys: dict[str, str], info: ValidationInfo) -> dict[str, str]:
        for action, keys in info.data.get("keys", {}).items():
            if taken := next((key for key in keys if hotkeys.get(key)), None):
                raise BadKey(taken, f"[keys] gives this key to {action}")
        return hotkeys

    @field_validator("settings")
    @classmethod
    def _valid_settings(cls, settings: dict[str, str]) -> dict[str, str]:
        for name, text in settings.items():
            try:
                Settings().set(name, text.strip())
            except ValueError as error:
                raise BadKey(name, str(error)) from None
        return settings


class Preferences:
    """The file's choices over the screen's defaults. Raises BadFile, naming the line, if it is wrong."""

    def __init__(self, folder: Path, *, overnight: bool = False) -> None:
        file = TomlFile(folder / SETTINGS_FILE).validate(SettingsFile, {"themes": theme_files(folder)})
        self.folder = folder
        self.theme, self.layout, self.interval = file.theme, file.layout, file.interval
        self.second_chart, self.studies = file.second_chart, list(dict.fromkeys(file.studies))
        self.keys, self.hotkeys, self.word_pause = file.keys, file.hotkeys, file.word_pause
        self.watchlist, self.sort = file.watchlist, file.sort
        self.watchlists = {name: list(dict.fromkeys(symbols)) for name, symbols in file.watchlists.items()}
        self.settings = Settings(
            overnight=overnight,
            work=True,
            max_size=Decimal(10_000),
            max_value=Decimal(100_000),
            max_distance=Decimal(5),
        )
        for name, text in file.settings.items():
            self.settings.set(name, text.strip())

    def save(self, changes: dict[Key, object]) -> None:
        """Write into the file as it is now, so that an edit made meanwhile is kept. Raises Failure."""
        TomlFile(self.folder / SETTINGS_FILE).save({("version",): _VERSION} | changes)
