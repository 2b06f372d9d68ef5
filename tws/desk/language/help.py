"""What `help` says about each word."""

from typing import NamedTuple

from tws.desk.settings import SETTINGS


class Topic(NamedTuple):
    usage: str
    about: str


def _topics(text: str) -> dict[str, Topic]:
    """Each line is the words that it explains, their usage and their meaning, between double bars."""
    rows = (map(str.strip, line.split("||")) for line in text.strip().splitlines())
    return {word: Topic(usage, about) for words, usage, about in rows for word in words.split()}


TRADING = _topics("""
buy sell short || buy|sell|short QTY SYM PRICE|mkt [OPTION...] || Place a limit or market order.
stop limit || buy|sell QTY SYM stop PRICE [limit PRICE] || A stop, or a stop-limit. This desk holds it.
trail offset || buy|sell QTY SYM trail AMOUNT|N% [offset AMOUNT] || A stop that follows the market.
peg || buy|sell QTY SYM peg primary|mid|disc [limit PRICE] || An exchange order that follows the quote.
modify || modify ID [price P] [qty N] [stop P] [gtt TIME] || Change an order. qty is the new total.
cancel || cancel ID | cancel all [SYM] || Cancel one order or stop, or all of them.
flatten || flatten [SYM] || Cancel orders and stops, and close positions.
reduce || reduce QTY|all|half|N% SYM || Close part of a position at the going price, whether long or short.
reverse || reverse SYM || Cancel the symbol's orders and stops, and take the opposite position.
protect || protect SYM [loss PRICE] [profit PRICE [QTY]]... || Give a position exits, or move its stops.
kill unkill || kill | unkill || Cancel everything, and refuse new orders until unkill.
basket || basket FILE [force] || Send the orders in a BasketTrader CSV.
alert || alert SYM [above|below] PRICE || Raise an alert when a sale reaches a price.
dismiss || dismiss [NUMBER|all] || Remove an alert, or all that have been raised.
review || review TRADE [NOTE] || Ask the operator to look at a fill.
set || set NAME VALUE || Change a setting, such as: set overnight on
as || as ACCOUNT || Act as another account.
wait || wait DURATION || Move a manual clock, or sleep on a running one.
""")

OPTIONS = _topics("""
smart || smart || Non-directed: the router picks the venue. The default.
ats iex || ats | iex || Direct the order to the overnight ATS, or to the day exchange.
overnight || overnight || Let a non-directed order reach the ATS.
alo || alo || Add liquidity only: the order never takes. For the ATS.
hidden || hidden || Keep the order out of the displayed quote.
id || id NAME || Name the order. Sending the same name and terms again is a retry.
day ioc gtt gtc || day | ioc | gtt TIME | gtc || For the session, at once, until a time, or until cancelled.
fok gtx sys || fok | gtx | sys || Exchange: all or nothing; into the post-market; all of its hours.
trigger || trigger METHOD || last, double-last, bid-ask, double-bid-ask, last-or-bid-ask or mid.
outside-rth || outside-rth || Let a stop fire, or a day order work, outside regular hours.
force || force || Skip precautions, and allow a stop that is already through the market.
reduce-only || reduce-only || Cut a stop to the position when it fires.
profit loss || loss PRICE, profit PRICE|2R [QTY] || Attach exits to what fills. Repeat profit to scale out.
oca || oca NAME || Join a group in which a fill cancels the others.
show || show N || Exchange: display only so many shares.
minqty || minqty N [composite|cancel|aon] || Exchange: trade only in at least this size.
iso || iso || Exchange: an intermarket sweep, which may trade through other centres.
agid || agid NAME || Exchange: never trade with your own order in this group.
exempt || exempt || Exchange: a short sale that is exempt from the price test.
route || route take|take-resweep|rest|rest-resweep || Exchange: reach other centres too.
""")

FORMS = _topics("""
bid ask mid last cost || bid|ask|mid|last|cost[+0.05|-2t|-1%] || A price from the quote, or your own cost.
all half || $5000 | all | half | 25% || A quantity by value, or as a share of the position.
risk || risk AMOUNT || A quantity: the shares that lose at most this much between the limit and the loss.
""")

QUERIES = _topics("""
order position || order ID | position SYM || One order, or one position.
quote || quote SYM [ats|no-lp|router|iex] || Top of book and last sale; consolidated by default.
orders stops fills positions alerts || orders | stops | fills | positions | alerts || List them.
bars || bars SYM SPAN COUNT [bid|ask|midpoint] [rth] || The latest bars, such as bars AAPL 1d 250.
balance || balance || Cash, equity and buying power.
reply || reply || How the last command that was no query ended.
why || why ID || Why an order has not filled, or a stop has not fired.
audit || audit ID || An order's whole life.
expect || expect QUERY FIELD=VALUE... || Stop the script unless the record has these values.
help || help [WORD] || This list, or one word.
""")

PRACTICE = _topics("""
trades || trades [attempt N] || The round trips that have closed.
stats || stats [by day|symbol|hour|session] [attempt N] || Win rate, expectancy, profit factor and drawdown.
note || note ID TEXT || Write the note of a round trip, by its number or an order in it.
rewind || rewind DURATION|TIME || Begin a new attempt at an earlier time, flat, on the same market.
reset || reset || Begin a new attempt now, flat and with fresh cash.
attempts || attempts || Compare this attempt with the earlier ones.
""")

OPERATOR = _topics("""
list || list SYM close PRICE [leverage X] [otc] [no-short] || Add a symbol, or replace its terms.
account || account NAME customer|lp [OPTION...] || Open an account, or replace its terms.
clock || clock TIME|next || Move the clock to a time, or to the next session.
speed || speed N || Run the clock N times as fast. 0 pauses it.
band || band SYM LOW HIGH || Narrow the ATS's price band for the night.
halt resume || halt SYM | resume SYM || Stop or restart trading in a symbol.
luld || luld SYM LOW HIGH || Set the limit up-limit down bands.
ssr || ssr SYM on|off || Set the short-sale restriction.
crumbling || crumbling [weights C0 C1 C2 C3 C4] [threshold T] [spread P] || Set the crumbling-quote formula.
tape || tape quote SYM SIZE BID ASK SIZE | tape trade SYM SIZE PRICE || Another centre's data; add on CENTRE.
bust reprice || bust TRADE | reprice TRADE PRICE || Correct a trade.
reviews || reviews || The fills that traders have asked about.
assign || assign POSITIONS NOTICES [start N] || Apply a night's option assignments.
token tokens || token issue ACCOUNT | token revoke ID | tokens || Manage accounts' tokens.
""")

_SETTINGS = {name: Topic(f"set {name} VALUE", f"{s.about.capitalize()}.") for name, s in SETTINGS.items()}
SECTIONS = {
    "Trading": TRADING,
    "Prices and quantities": FORMS,
    "Options": OPTIONS,
    "Queries": QUERIES,
    "Practice": PRACTICE,
    "Operator": OPERATOR,
}
TOPICS = _SETTINGS | TRADING | FORMS | OPTIONS | QUERIES | PRACTICE | OPERATOR


def help_lines(word: str) -> list[str]:
    if word:
        settings = [f"  {name:<14}{s.about}" for name, s in SETTINGS.items()] if word == "set" else []
        return [TOPICS[word].usage, f"  {TOPICS[word].about}", *settings]
    lines = []
    for title, topics in SECTIONS.items():
        lines += [title, *(f"  {usage}" for usage, _ in dict.fromkeys(topics.values()))]
    return [*lines, "help WORD says more."]
