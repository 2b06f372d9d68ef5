"""Themes: ten colours in a TOML file, the project's or the user's, made into a Textual theme."""

import re
from pathlib import Path
from typing import Any

from rich.color import blend_rgb, parse_rgb_hex
from textual.app import App
from textual.color import Color
from textual.theme import Theme

from tws.files.toml import TomlFile

DEFAULT_THEME = "dark"

_PACKAGE = Path(__file__).parents[2]
# A wheel has them inside the package, and a checkout beside it.
_BUILT_IN = _PACKAGE / "themes" if (_PACKAGE / "themes").is_dir() else _PACKAGE.parent / "themes"
_SHADES = {"wash": 0.16, "soft": 0.42}  # how much of a colour is left in `up-wash`, `up-soft` and so on


def theme_files(folder: Path) -> dict[str, Path]:
    """By name. One in the user's folder takes the place of ours."""
    paths = [*sorted(_BUILT_IN.glob("*.toml")), *sorted((folder / "themes").glob("*.toml"))]
    # macOS puts a hidden ._NAME.toml beside a file that it copies to another kind of disk.
    return {path.stem.lower().replace("_", "-"): path for path in paths if not path.name.startswith("._")}


def load_theme(name: str, folder: Path) -> Theme:
    """A colour that the file leaves out is the default theme's. Raises BadFile."""
    colours = _read(_BUILT_IN / f"{DEFAULT_THEME}.toml") | _read(theme_files(folder)[name])
    return Theme(
        name=re.sub(r"[^a-z0-9]", "-", name),  # Textual makes a CSS class of it
        primary=colours["accent"],
        accent=colours["accent"],
        warning=colours["warning"],
        error=colours["down"],
        success=colours["up"],
        foreground=colours["text"],
        background=colours["background"],
        surface=colours["surface"],
        panel=colours["surface"],
        dark=Color.parse(colours["background"]).brightness < 0.5,
        variables=colours | _shades(colours),
    )


def show_theme(app: App[Any], theme: Theme) -> None:
    is_reloaded = app.theme == theme.name
    app.register_theme(theme)
    app.theme = theme.name
    if is_reloaded:
        app.mutate_reactive(App.theme)


def _read(path: Path) -> dict[str, str]:
    if path.parent == _BUILT_IN:
        return TomlFile(path).values  # the tests check our own themes
    from tws.ui.config.theme_file import ThemeFile

    return TomlFile(path).validate(ThemeFile).model_dump(exclude_none=True)


def _shades(colours: dict[str, str]) -> dict[str, str]:
    background = parse_rgb_hex(colours["background"][1:])
    return {
        f"{name}-{shade}": blend_rgb(background, parse_rgb_hex(colour[1:]), share).hex
        for name, colour in colours.items()
        for shade, share in _SHADES.items()
    }
