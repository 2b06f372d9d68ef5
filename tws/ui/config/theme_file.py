"""The shape of a theme's file. This module loads pydantic, so it is imported only for a user's own theme."""

import re
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, model_validator

from tws.files.toml import with_known_keys


def _hex_colour(value: object) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"#[0-9a-fA-F]{6}", value.strip())):
        raise ValueError('write a colour such as "#3ddc97"')
    return value.strip().lower()


_Colour = Annotated[str | None, BeforeValidator(_hex_colour)]


class ThemeFile(BaseModel):
    background: _Colour = None
    surface: _Colour = None
    cursor: _Colour = None
    border: _Colour = None
    text: _Colour = None
    muted: _Colour = None
    accent: _Colour = None
    up: _Colour = None
    down: _Colour = None
    warning: _Colour = None

    @model_validator(mode="before")
    @classmethod
    def _known_colours(cls, table: object) -> object:
        return with_known_keys(table, "a theme's colour", cls.model_fields)
