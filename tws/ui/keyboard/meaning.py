"""What a key would do if it were given to the screen now."""

from textual import events
from textual.widgets import Input

from tws.ui.config.keymap import Keymap, key_name
from tws.ui.dialogs.text import TextDialog
from tws.ui.keyboard.sequences import NO, TEXT, YES, Press
from tws.ui.main_screen import MainScreen


def meaning_of(event: events.Key, main: MainScreen, keymap: Keymap) -> Press:
    key, screen, pane = key_name(event), main.app.screen, main.grid.active
    if isinstance(screen, TextDialog):
        action = TEXT if screen.must_answer else _in_dialog(key, screen)
        return Press(key, event.time, action, is_final=action == YES)
    if screen is not main or isinstance(screen.focused, Input) or pane.takes_as_text(key):
        return Press(key, event.time, TEXT)
    if key in keymap.hotkeys:
        return Press(key, event.time, is_final=True)
    action = main.action_of(keymap.actions_on(event.key))
    is_final = action is not None and main.is_final(action)
    return Press(key, event.time, action, is_final)


def _in_dialog(key: str, dialog: TextDialog) -> str | None:
    answers = {"y": YES, "Y": YES, "n": NO, "N": NO} if dialog.is_question else {"q": NO}
    return (answers | {"j": "down", "k": "up"}).get(key)
