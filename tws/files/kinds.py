"""Guessing what a refused file is, so that its owner learns where it belongs."""

import re

from tws.files.text import printable

_LINES = 20  # that are searched for a header
_LONGEST_SHOWN = 80
_FORMATS = {
    "JSON": re.compile(r'\s*(\{\s*"|\[\s*[{\["])'),
    "a web page or XML": re.compile(r"\s*<[?!a-zA-Z]"),
}
# Each kind of table, and the words of which its header has at least one from every group.
_TABLES = {
    "a statement that was exported": ("clientaccountid",),
    "price bars, which --replay plays": ("open", "high", "low", "close|last"),
    "a recording of quotes or trades, which --replay plays": ("time|timestamp|datetime|ts", "price|bid|ask"),
    "a basket of orders, which `basket` sends": ("action|side", "quantity|qty|shares"),
    "a list of positions": ("symbol|ticker|contract", "quantity|qty|shares|position"),
    "a list of symbols and prices, which --symbols lists": ("symbol|ticker", "close|last|price"),
    "a watchlist, which `import` reads": ("symbol|symbols|ticker|tickers",),
    "a watchlist from TWS, which `import` reads": ("des", "stk"),
}


def format_of(text: str) -> str | None:
    """The name of the text's format, if that is not a table's."""
    return next((name for name, start in _FORMATS.items() if start.match(text)), None)


def what_it_seems(text: str) -> str:
    """A sentence about the file, without its full stop."""
    if name := format_of(text):
        return f"It seems to be {name}; save it as CSV"
    lines = [line for line in text.split("\n", _LINES)[:_LINES] if line.strip(",;\t| ")]
    for kind, groups in _TABLES.items():
        for line in lines:
            words = set(re.findall("[a-z]+", line[:2000].casefold()))
            if all(not words.isdisjoint(group.split("|")) for group in groups):
                return f"It seems to be {kind}"
    first = printable(lines[0].replace("\t", " ")) if lines else ""
    return f"It begins {first[:_LONGEST_SHOWN]!r}"
