"""Everything that the screen can be told to do. This one table feeds keys, commands, help and the palette.

A pane lists the actions that it answers in its `BINDINGS`, and the classes in `controls` answer the rest.
The focused pane is asked first, so one key can mean different things in different panes.
"""

from collections.abc import Callable
from typing import NamedTuple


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
note-row           | N          | Note       | Write the note of the selected round trip
next-view          | right      | View       | Go to the journal's next view
previous-view      | left       |            | Go to the journal's previous view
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
study [NAME...]    | v          | Studies    | Turn VWAP, a moving average or another study on or off
second-chart [SPAN]| I          |            | Show a second chart where there is room, or hide it
earlier-candle     | [ shift+left  | Cursor  | Move the chart's cursor back, to read a candle
later-candle       | ] shift+right |         | Move the chart's cursor forward
sort [COLUMN]      | o          | Sort       | Sort by a column; again reverses it, and none undoes it
movers [COLUMN]    | M          | Movers     | Rank all symbols by change, gap or relative volume
pause              | p          | Pause      | Pause the clock, or start it again
faster             | >          |            | Speed the clock up
slower             | <          |            | Slow the clock down
skip [DURATION]    | .          |            | Skip forward, by five minutes unless told
next-session       | n          |            | Jump to the next session, after asking
start-rewind       | R          | Rewind     | Start the command that goes back in time, for another attempt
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
show-journal       | J          |            | Go to the journal
next-pane          | tab        | Pane       | Go to the next pane
previous-pane      | shift+tab  |            | Go to the previous pane
zoom               | z          | Zoom       | Give the pane the whole screen, or give it back
layout [NAME]      | L          |            | Share the screen out another way
theme [NAME]       | T          |            | Change the colours
settings           | ,          |            | See and change the settings
bind NAME TO...    |            |            | Give an action other keys, or a hotkey a line to run, or none
hotkeys            |            |            | List the hotkeys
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


def method_name(action: str) -> str:
    return action.replace("-", "_")


def handler(target: object, action: str) -> Callable[..., None]:
    method: Callable[..., None] = getattr(target, f"action_{method_name(action)}")
    return method


def actions_of(controls: type) -> list[str]:
    """The actions for which a class of controls has a method."""
    return [name for name in ACTIONS if hasattr(controls, f"action_{method_name(name)}")]
