"""What the workstation says about itself: the risk notice, and the help for a pane or an action."""

from collections.abc import Container, Iterable, Sequence

from tws.ui.config.actions import ACTIONS
from tws.ui.config.keymap import Keymap, show_key
from tws.ui.dialogs.text import Paragraph, TextDialog, heading

_MOVES = ("up", "down", "left", "right", "page-up", "page-down", "top", "bottom")
_TICKERS = (
    "Type a ticker in any pane, and enter shows it. Because any letter may be the start of one, a letter "
    "that would send or cancel an order, or quit, waits for enter."
)
_RISKS = (
    "Few people trade at night. Spreads are wide, and an order may fill in part or not at all.",
    "News can move a price sharply, and the morning may open far from the night's last sale.",
    "The overnight market (the ATS) takes only limit orders near the last close, and ends them at 03:50.",
    "Stops are held in this workstation. They do nothing while it is closed or its link is down.",
)


def risk_notice() -> TextDialog:
    """It is dismissed with `enter` if the trader accepts it."""
    text = [Paragraph("This is a simulator: no order reaches a market, and no money is real."), Paragraph("")]
    text += [Paragraph(risk, lead="•", lead_style="warning") for risk in _RISKS]
    return TextDialog("Before you trade overnight", text, {"enter": "Accept", "q": "Quit"}, must_answer=True)


def pane_help(
    title: str, about: str, own: Sequence[str], hinted: Sequence[str], anywhere: Sequence[str], keymap: Keymap
) -> TextDialog:
    """`own` are the pane's actions, and `hinted` those that it shows in the bottom line."""
    text = [Paragraph(line) for part in about.split("\n\n") for line in (" ".join(part.split()), "")]
    first = list(dict.fromkeys([*hinted, *(name for name in own if name not in _MOVES)]))
    others = [name for name in ACTIONS if name in anywhere and name not in (*own, *first)]
    shadowed = {key for name in own for key in keymap.keys[name]}
    text[-1:] = [*heading("In this pane"), *_keys(first, keymap)]
    text += [*heading("Typing a ticker"), Paragraph(_TICKERS)]
    text += [*heading("Hotkeys"), *_hotkeys(keymap)] if keymap.hotkeys else []
    text += [*heading("Anywhere"), *_keys(others, keymap, shadowed)]
    text += [*heading("Moving"), *_keys([name for name in own if name in _MOVES], keymap)]
    return TextDialog(title, text)


def action_help(name: str, keymap: Keymap) -> TextDialog:
    return TextDialog(ACTIONS[name].usage, _keys([name], keymap))


def hotkey_help(keymap: Keymap) -> TextDialog:
    advice = 'A dot is the selected symbol. To make your own: bind f5 "buy 100 . ask"'
    return TextDialog("Hotkeys", [*_hotkeys(keymap), Paragraph(""), Paragraph(advice, "muted")])


def _hotkeys(keymap: Keymap) -> list[Paragraph]:
    return [Paragraph(line, lead=f"{key:<8}", lead_style="accent") for key, line in keymap.hotkeys.items()]


def _keys(names: Iterable[str], keymap: Keymap, shadowed: Container[str] = ()) -> list[Paragraph]:
    rows = []
    for name in names:
        keys = " ".join(show_key(key) for key in keymap.keys[name][:2] if key not in shadowed)
        rows.append(Paragraph(ACTIONS[name].about, lead=f"{keys:<9} {name}", lead_style="accent"))
    return rows
