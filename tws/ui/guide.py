"""What the workstation says about itself: the risk notice, the help for a pane, and the palette."""

from collections.abc import Callable, Container, Iterable
from inspect import getdoc

from tws.desk.language.help import OPERATOR, QUERIES, TRADING
from tws.ui.actions import ACTIONS, Keymap, handler, show_key
from tws.ui.dialogs.picker import Choice, Picker, matching
from tws.ui.dialogs.sheet import Button, Paragraph, Sheet, heading
from tws.ui.panes.pane import Pane

_MOVES = ("up", "down", "left", "right", "page-up", "page-down", "top", "bottom")
_RISKS = (
    "Few people trade at night. Spreads are wide, and an order may fill in part or not at all.",
    "News can move a price sharply, and the morning may open far from the night's last sale.",
    "The ATS takes only limit orders, inside a band around the close, and cancels them at 03:50.",
    "Stops are held in this workstation. They do nothing while it is closed or its link is down.",
)


def risk_notice(accept: Callable[[], object], decline: Callable[[], object]) -> Sheet:
    text = [Paragraph("This is a simulator: no order reaches a market, and no money is real."), Paragraph("")]
    text += [Paragraph(risk, lead="•", lead_style="warning") for risk in _RISKS]
    buttons = [Button("enter", "Accept", accept), Button("q", "Quit", decline)]
    return Sheet("Before you trade overnight", text, buttons, "warning", must_answer=True)


def pane_help(pane: Pane, anywhere: Iterable[object], keymap: Keymap) -> Sheet:
    text = [
        Paragraph(line)
        for part in (getdoc(pane) or "").split("\n\n")
        for line in (" ".join(part.split()), "")
    ]
    own = [name for name in ACTIONS if handler(pane, name)]
    first = list(dict.fromkeys([*pane.hints, *(name for name in own if name not in _MOVES)]))
    others = [
        name
        for name in ACTIONS
        if any(handler(target, name) for target in anywhere) and name not in (*own, *first)
    ]
    shadowed = {key for name in own for key in keymap.keys[name]}
    text[-1:] = [*heading("In this pane"), *_keys(first, keymap)]
    text += [*heading("Anywhere"), *_keys(others, keymap, shadowed)]
    return Sheet(
        pane.title, [*text, *heading("Moving"), *_keys([name for name in own if name in _MOVES], keymap)]
    )


def action_help(name: str, keymap: Keymap) -> Sheet:
    return Sheet(ACTIONS[name].usage, _keys([name], keymap))


def palette(keymap: Keymap, perform: Callable[..., None], *, is_operator: bool) -> Picker:
    choices = [
        Choice(name, a.about, " ".join(map(show_key, keymap.keys[name]))) for name, a in ACTIONS.items()
    ]
    topics = TRADING | QUERIES | (OPERATOR if is_operator else {})
    choices += [
        Choice(word, topic.about.removesuffix(".")) for word, topic in topics.items() if _is_verb(word)
    ]

    def pick(name: str) -> None:
        if name in ACTIONS and not ACTIONS[name].needs_argument:
            perform(name)
        else:
            perform("command", f"{name} ")

    return Picker("Palette", lambda text: matching(choices, text), pick, wide=True)


def _is_verb(word: str) -> bool:
    return word not in ("stop", "limit", "trail", "offset", "peg")


def _keys(names: Iterable[str], keymap: Keymap, shadowed: Container[str] = ()) -> list[Paragraph]:
    rows = []
    for name in names:
        keys = " ".join(show_key(key) for key in keymap.keys[name][:2] if key not in shadowed)
        rows.append(Paragraph(ACTIONS[name].about, lead=f"{keys:<9} {name}", lead_style="accent"))
    return rows
