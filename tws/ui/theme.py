"""Themes: ten colours in a TOML file, the project's or the user's."""

import re
from pathlib import Path

from rich.color import Color, blend_rgb
from rich.color_triplet import ColorTriplet
from rich.style import Style

from tws.files.toml import TomlFile

DEFAULT_THEME = "dark"
COLOURS = ("background", "surface", "cursor", "border", "text", "muted", "accent", "up", "down", "warning")

_PACKAGE = Path(__file__).parent.parent
# A wheel has them inside the package, and a checkout beside it.
_BUILT_IN = _PACKAGE / "themes" if (_PACKAGE / "themes").is_dir() else _PACKAGE.parent / "themes"
_HEX = re.compile(r"#[0-9a-fA-F]{6}")
_SHADES = {"wash": 0.16, "soft": 0.42}  # how much of a colour is left in `up-wash`, `up-soft` and so on
_FADED = 0.4


class Theme:
    def __init__(self, name: str, colours: dict[str, ColorTriplet]) -> None:
        self.name = name
        self.colours = colours
        self._styles: dict[str, Style] = {}

    def style(self, words: str) -> Style:
        """From words such as `bold up on surface`."""
        if words not in self._styles:
            front, _, back = f" {words}".partition(" on ")
            attributes = {
                word for word in front.split() if word in ("bold", "italic", "underline", "reverse")
            }
            colour = next((word for word in front.split() if word not in attributes), "text")
            self._styles[words] = Style(
                color=self._colour(colour), bgcolor=self._colour(back or "background")
            ) + Style.parse(" ".join(attributes))
        return self._styles[words]

    def faded(self) -> "Theme":
        """For what is behind a dialog."""
        background = self.colours["background"]
        return Theme(
            self.name, {key: blend_rgb(background, rgb, _FADED) for key, rgb in self.colours.items()}
        )

    def _colour(self, word: str) -> Color:
        name, _, shade = word.partition("-")
        rgb = self.colours[name]
        return Color.from_triplet(
            blend_rgb(self.colours["background"], rgb, _SHADES[shade]) if shade else rgb
        )


def theme_files(folder: Path) -> dict[str, Path]:
    """By name. One in the user's folder takes the place of ours."""
    paths = [*sorted(_BUILT_IN.glob("*.toml")), *sorted((folder / "themes").glob("*.toml"))]
    return {path.stem.lower().replace("_", "-"): path for path in paths}


def load_theme(name: str, folder: Path) -> Theme:
    """A colour that the file leaves out is the default theme's. Raises BadFile."""
    return Theme(name, _read(_BUILT_IN / f"{DEFAULT_THEME}.toml") | _read(theme_files(folder)[name]))


def _read(path: Path) -> dict[str, ColorTriplet]:
    file, colours = TomlFile(path), {}
    for key, value in file.values.items():
        name = file.choose((key,), key, "a theme's colour", COLOURS)
        if not (isinstance(value, str) and _HEX.fullmatch(value.strip())):
            raise file.fault((key,), 'write a colour such as "#3ddc97"')
        colours[name] = ColorTriplet(*bytes.fromhex(value.strip()[1:]))
    return colours
