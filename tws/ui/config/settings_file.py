"""The shape of `settings.toml`. This module loads pydantic, so it is imported only if there is a file."""

from collections.abc import Collection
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
from tws.files.toml import BadKey, known_word, with_known_keys
from tws.ui.config.actions import ACTIONS
from tws.ui.config.choices import INTERVALS, LAYOUTS, WATCHLIST_COLUMNS, read_study
from tws.ui.config.hotkeys import checked_line, read_hotkey
from tws.ui.config.keymap import read_key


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
    """What the file leaves out is None or empty here, and `Preferences` has its default.

    The context gives the `version` that can be read, and the names of the `themes`.
    """

    version: object = None
    theme: _Text | None = None
    layout: Annotated[_Text, _one_of("a layout", LAYOUTS)] | None = None
    interval: Annotated[_Text, _one_of("an interval", INTERVALS)] | None = None
    second_chart: Annotated[_Text, _one_of("an interval or off", [*INTERVALS, "off"])] | None = Field(
        None, alias="second-chart"
    )
    studies: Annotated[list[Annotated[str, AfterValidator(read_study)]], BeforeValidator(_word_list)] = []
    watchlist: _Text = ""
    sort: Annotated[_Text, AfterValidator(_sort_order)] = ""
    word_pause: float | None = Field(None, alias="word-pause", ge=0, le=10)  # seconds
    settings: Annotated[dict[str, _Text], _keyed_by("a setting", SETTINGS)] = {}
    keys: Annotated[dict[str, _Keys], _keyed_by("an action", ACTIONS)] = {}
    hotkeys: dict[
        Annotated[str, AfterValidator(read_hotkey)], Annotated[str, AfterValidator(checked_line)]
    ] = {}
    watchlists: dict[str, _Symbols] = {}

    @model_validator(mode="before")
    @classmethod
    def _known_parts(cls, table: dict[str, object], info: ValidationInfo) -> object:
        version = (info.context or {})["version"]
        # A later version may have parts that this one does not know, so its version is the error to report.
        if any(name.lower() == "version" and value != version for name, value in table.items()):
            raise BadKey("version", f"this tws reads version {version}; the file is from a later one")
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
