"""Everything that the screen can be told to do. This one table feeds keys, commands, help and the palette.

An action is carried out by the method `do_NAME` of the focused pane or, failing that, of the workstation. So
one key can mean different things in different panes.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from textual.keys import Keys, key_to_character


class Action(NamedTuple):
    name: str
    arguments: str
    keys: tuple[str, ...]
    hint: str  # in the bottom line
    about: str

    @property
    def usage(self) -> str:
        return f"{self.name} {self.arguments}".strip()

    @property
    def needs_argument(self) -> bool:
        return self.arguments[:1].isupper()

    def takes(self, count: int) -> bool:
        words = self.arguments.split()
        least = sum(not word.startswith("[") for word in words)
        return least <= count and (count <= len(words) or "..." in self.arguments)


def _actions(table: str) -> dict[str, Action]:
    actions = {}
    for row in table.strip().splitlines():
        usage, keys, hint, about = map(str.strip, row.split("|"))
        name, _, arguments = usage.partition(" ")
        actions[name] = Action(name, arguments, tuple(keys.split()), hint, about)
    return actions


ACTIONS = _actions("""
buy-ticket         | b          | Buy        | Start a buy order in the ticket
sell-ticket        | s          | Sell       | Start a sell order in the ticket
ticket             | t          | Ticket     | Go to the ticket as it stands
at-bid             | b          | Bid        | Price the ticket at the bid
at-ask             | a          | Ask        | Price the ticket at the ask
at-mid             | m          | Mid        | Price the ticket at the midpoint
send               | enter      | Send       | Send the ticket
toggle             | space      | Toggle     | Switch the ticket's field, or take its next choice
field NAME [TO...] |            |            | Go to one of the ticket's fields, or fill it in
next-field         | tab        | Field      | Go to the ticket's next field
previous-field     | shift+tab  |            | Go to the ticket's previous field
more               | + =        | More       | Add a lot to the order's size
fewer              | -          | Fewer      | Take a lot from the order's size
buy-here           | b          | Buy        | Place a buy limit at the ladder's price
sell-here          | s          | Sell       | Place a sell limit at the ladder's price
buy-stop-here      | B          | Buy stop   | Place a buy stop at the ladder's price
sell-stop-here     | S          | Sell stop  | Place a sell stop at the ladder's price
move-here          | m enter    | Move       | Pick up the order at the ladder's price, or put it down
centre             | c          | Centre     | Return to the market's price
modify-row         | m          | Modify     | Change the selected order in the ticket
cancel-row         | x delete   | Cancel     | Cancel the selected order, or remove the selected alert
why-row            | w          | Why        | Explain why the selected order has not filled or fired
audit-row          | a          | Audit      | Show the selected order's whole life
review-row         | r          | Review     | Ask the operator to review the selected fill
edit ID            |            |            | Change an order in the ticket
cancel-everything  | X          |            | Cancel all orders and stops, after asking
flatten-symbol     | f          | Flatten    | Cancel the symbol's orders and close its position, after asking
close SYM          |            |            | Flatten that symbol, after asking
kill-switch        | K          |            | Turn the kill switch on or off, after asking
send-basket        | u          |            | Preview a BasketTrader CSV, and send it
new-alert          | A          | Alert      | Set an alert on the symbol's price
dismiss-alert      | d          |            | Dismiss the alert that is showing
symbol [SYM]       | g          | Symbol     | Find a symbol, and show it in every pane
watch [SYM...]     | + =        | Add        | Add symbols to the watchlist
unwatch [SYM...]   | - delete   | Remove     | Remove symbols from the watchlist
watchlist [NAME...]| W          | Lists      | Switch to another watchlist, or start one
drop-watchlist     |            |            | Delete this watchlist, after asking
import FILE        |            |            | Import a watchlist from TWS, or a plain list
exclude-lp [on/off]| l          | Exclude LP | Leave liquidity providers' orders out of the ATS's quotes
interval [SPAN]    | i          | Interval   | Change the length of the chart's candles
pause              | p          | Pause      | Pause the clock, or start it again
faster             | >          |            | Speed the clock up
slower             | <          |            | Slow the clock down
skip [DURATION]    | .          |            | Skip forward, by five minutes unless told
next-session       | n          |            | Jump to the next session, after asking
show-watchlist     | 1          |            | Go to the watchlist
show-chart         | 2          |            | Go to the chart
show-ladder        | 3          |            | Go to the ladder
show-tape          | 4          |            | Go to time and sales
show-orders        | 5          |            | Go to the orders
show-stops         | 6          |            | Go to the stops
show-fills         | 7          |            | Go to the fills
show-positions     | 8          |            | Go to the positions
show-alerts        | 9          |            | Go to the alerts
show-log           | 0          |            | Go to the log
next-pane          | tab        | Pane       | Go to the next pane
previous-pane      | shift+tab  |            | Go to the previous pane
zoom               | z          | Zoom       | Give the pane the whole screen, or give it back
layout [NAME]      | L          |            | Share the screen out another way
theme [NAME]       | T          |            | Change the colours
settings           | ,          |            | See and change the settings
bind ACTION KEY... |            |            | Give an action other keys, or none
up                 | up k       |            | Move up, or step up
down               | down j     |            | Move down, or step down
left               | left       |            | Move left
right              | right      |            | Move right
page-up            | pageup     |            | Move up a page, or ten steps
page-down          | pagedown   |            | Move down a page, or ten steps
top                | home       |            | Go to the first row
bottom             | end        |            | Go to the last row
open-row           | enter      | Open       | Open the selected row
back               | escape     | Back       | Go back
command [TEXT...]  | /          | Command    | Type a command
palette            | : ctrl+p   | Palette    | Search everything that the workstation can do
explain [ACTION]   | ? f1       | Help       | Explain the focused pane, and list the keys
quit               | q ctrl+q ctrl+c | Quit  | Quit, asking first if anything needs this desk
""")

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


def show_key(key: str) -> str:
    return _GLYPHS.get(key, key)


def handler(target: object, name: str) -> Callable[..., None] | None:
    return getattr(target, f"do_{name.replace('-', '_')}", None)


class Keymap:
    def __init__(self, rebound: Mapping[str, tuple[str, ...]]) -> None:
        # A key that the user gives to one action is taken from all that had it by default.
        taken = {key for keys in rebound.values() for key in keys}
        self.keys = {
            name: rebound.get(name, tuple(key for key in action.keys if key not in taken))
            for name, action in ACTIONS.items()
        }

    def actions(self, key: str) -> list[str]:
        return [name for name, keys in self.keys.items() if key in keys]

    def label(self, name: str) -> str:
        """How to ask for an action: its first key, or else its command."""
        return show_key(self.keys[name][0]) if self.keys[name] else f"/{name}"
