"""Keys: as users write them, as the screen shows them, and as Textual binds them."""

import re
from collections.abc import Iterable, Mapping

from textual import events
from textual.binding import Binding, BindingType
from textual.keys import Keys, key_to_character

from tws.ui.config.actions import ACTIONS, method_name
from tws.ui.config.hotkeys import DEFAULT_HOTKEYS

_NAMED_KEYS = {key.value for key in Keys} | {"space"}
_CHORD = re.compile(r"((ctrl|alt|shift)\+)+(\w+)")
_GLYPHS = {"up": "↑", "down": "↓", "left": "←", "right": "→", "escape": "esc", "delete": "del"}


def read_key(text: str) -> str:
    """A key as it is bound: a character, or a name such as `f5` or `ctrl+b`. Raises ValueError."""
    if len(text) == 1 and text.isprintable():
        return "space" if text == " " else text
    name = {"esc": "escape", "del": "delete"}.get(text.lower(), text.lower())
    chord = _CHORD.fullmatch(name)
    if name in _NAMED_KEYS or (chord and (len(chord[3]) == 1 or chord[3] in _NAMED_KEYS)):
        return name
    if (character := key_to_character(name)) and character.isprintable():
        return character
    raise ValueError(f"{text!r} is not a key, such as b, f5 or ctrl+b")


def key_name(event: events.Key) -> str:
    """The character that was typed, or else the key's name."""
    return event.character if event.is_printable and event.character else event.key


def show_key(key: str) -> str:
    return _GLYPHS.get(key, key)


def textual_key(key: str) -> str:
    """Textual's name for a key, such as `question_mark` for `?`."""
    return "comma" if key == "," else next(iter(Binding.make_bindings([Binding(key, "")]))).key


def bindings(*actions: str) -> list[BindingType]:
    """Bind each action's default keys to the widget's own `action_` method."""
    return [binding(name, method_name(name)) for name in actions]


def binding(action: str, textual_action: str) -> Binding:
    keys = _key_list(action, ACTIONS[action].keys)
    return Binding(keys, textual_action, ACTIONS[action].about, show=False, id=action)


def _key_list(action: str, keys: Iterable[str]) -> str:
    # Textual can rebind only what has a key, so an action with none gets one that no keyboard sends.
    return ",".join(map(textual_key, keys)) or f"no_key_for_{action}"


class Keymap:
    """Each action's keys and each hotkey's line, after the user's changes."""

    def __init__(self, rebound: Mapping[str, tuple[str, ...]], hotkeys: Mapping[str, str]) -> None:
        self.rebind(rebound, hotkeys)

    def rebind(self, rebound: Mapping[str, tuple[str, ...]], hotkeys: Mapping[str, str]) -> None:
        # A key that the user gives to one action or hotkey is taken from all that had it by default.
        taken = {key for keys in rebound.values() for key in keys}
        self.hotkeys = {
            key: line for key, line in {**DEFAULT_HOTKEYS, **hotkeys}.items() if line and key not in taken
        }
        taken.update(self.hotkeys)
        self.keys = {
            name: rebound.get(name, tuple(key for key in action.keys if key not in taken))
            for name, action in ACTIONS.items()
        }
        self._actions: dict[str, list[str]] = {}  # by Textual's name for the key; filled in on first use

    def for_textual(self) -> dict[str, str]:
        """The changes, as `App.set_keymap` takes them."""
        return {name: _key_list(name, keys) for name, keys in self.keys.items() if keys != ACTIONS[name].keys}

    def actions_on(self, key_name: str) -> list[str]:
        """The actions that have this key, which is named as Textual names it."""
        if not self._actions:
            for name, keys in self.keys.items():
                for key in keys:
                    self._actions.setdefault(textual_key(key), []).append(name)
        return self._actions.get(key_name, [])

    def is_bound(self, action: str, key_name: str) -> bool:
        return action in self.actions_on(key_name)

    def label(self, name: str) -> str:
        """How to ask for an action: its first key, or else its command."""
        return show_key(self.keys[name][0]) if self.keys[name] else f"/{name}"
