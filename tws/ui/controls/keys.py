"""Giving actions other keys, and making hotkeys. Each change is saved as it is made."""

from tws.desk.language.words import BadCommand, Words, closest
from tws.files.toml import Key
from tws.model.reasons import Failure
from tws.ui.config.actions import ACTIONS
from tws.ui.config.hotkeys import DEFAULT_HOTKEYS, checked_line, read_hotkey
from tws.ui.config.keymap import read_key, show_key
from tws.ui.controls.base import Controls
from tws.ui.dialogs.help import hotkey_help


class KeyControls(Controls):
    def action_bind(self, name: str, *words: str) -> None:
        if name.lower() in ACTIONS:
            self._bind_action(name.lower(), words)
        elif _is_key(name):
            self._bind_hotkey(Words([name]).read("a key", read_hotkey), words)
        else:
            raise BadCommand("this is not an action or a key", name, closest(name, ACTIONS))

    def action_hotkeys(self) -> None:
        self._app.push_screen(hotkey_help(self._workspace.keymap))

    def _bind_action(self, name: str, words: tuple[str, ...]) -> None:
        keys = () if words == ("none",) else tuple(Words([word]).read("a key", read_key) for word in words)
        if name == "command" and not keys:
            raise Failure("the command line needs a key, or nothing could be bound again")
        before, changes = self._workspace.keymap.keys, self._free(keys)
        self._workspace.preferences.keys[name] = keys
        self._apply(changes | {("keys", name): list(keys)})
        said = f"{name} is now on {' '.join(map(show_key, keys)) or 'no key'}"
        after = self._workspace.keymap.keys
        if keyless := [other for other in ACTIONS if other != name and before[other] and not after[other]]:
            said += f", which leaves no key for {' or '.join(keyless)}"
        self._workspace.log.say(said, "up")

    def _bind_hotkey(self, key: str, words: tuple[str, ...]) -> None:
        """The line is one word in quotation marks, or else all the words."""
        text = (
            words[0] if len(words) == 1 else " ".join(f'"{word}"' if " " in word else word for word in words)
        )
        try:
            line = "" if text.lower() == "none" else checked_line(text)
        except ValueError as error:
            raise Failure(f"{key} is unchanged: {error}") from None
        changes = self._free((key,)) if line else {}
        self._workspace.preferences.hotkeys[key] = line
        self._apply(changes | {("hotkeys", key): line if line or key in DEFAULT_HOTKEYS else None})
        self._workspace.log.say(f"{key} now runs: {line}" if line else f"{key} is no longer a hotkey", "up")

    def _free(self, keys: tuple[str, ...]) -> dict[Key, object]:
        """Take the keys from whatever the user gave them to before. Returns the changes to save."""
        preferences = self._workspace.preferences
        changes: dict[Key, object] = {}
        for name, had in preferences.keys.items():
            if (left := tuple(key for key in had if key not in keys)) != had:
                preferences.keys[name], changes["keys", name] = left, list(left)
        for key in keys:
            if preferences.hotkeys.pop(key, None):
                changes["hotkeys", key] = None
        return changes

    def _apply(self, changes: dict[Key, object]) -> None:
        workspace = self._workspace
        workspace.keymap.rebind(workspace.preferences.keys, workspace.preferences.hotkeys)
        self._app.set_keymap(workspace.keymap.for_textual())
        workspace.save(changes)


def _is_key(text: str) -> bool:
    try:
        read_key(text)
    except ValueError:
        return False
    return True
