"""Parsing the operator's commands."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from tws.desk.language import values
from tws.desk.language.statements import MoveClock, Send, Statement
from tws.desk.language.values import read_price, read_when
from tws.desk.language.words import BadCommand, Words
from tws.files.text import typed_path
from tws.model import commands
from tws.model.records import PRIMARY, AccountKind, Profile

VERBS = (
    *("list", "account", "clock", "speed", "band", "halt", "resume", "luld", "ssr", "crumbling"),
    *("tape", "bust", "reprice", "assign", "token"),
)
_ACCOUNT_OPTIONS = ("affiliated", "unaffiliated-only", "no-overnight", "cash", "margin", "commission")


def parse_operator(verb: str, words: Words, folder: Path) -> Statement:
    if verb == "clock":
        return MoveClock(None if words.accept("next") else read_when(words))
    return Send(_command(verb, words, folder))


def _command(verb: str, words: Words, folder: Path) -> commands.Command:
    match verb:
        case "list":
            return _list(words)
        case "account":
            return _account(words)
        case "tape":
            return _tape(words)
        case "speed":
            speed = words.read(
                "a speed, or 0 to pause,", lambda word: values.number(word.lower().rstrip("x"))
            )
            return commands.SetSpeed(speed=float(speed))
        case "halt" | "resume":
            return commands.SetHalt(symbol=_symbol(words), halted=verb == "halt")
        case "band" | "luld":
            kind = commands.NarrowBand if verb == "band" else commands.SetLuld
            return kind(symbol=_symbol(words), low=read_price(words), high=read_price(words))
        case "ssr":
            return commands.SetShortRestriction(
                symbol=_symbol(words), on=words.choose("a switch", ("on", "off")) == "on"
            )
        case "crumbling":
            return _crumbling(words)
        case "bust" | "reprice":
            trade = words.read("a trade, such as T1,", values.name)
            return commands.CorrectTrade(trade=trade, price=read_price(words) if verb == "reprice" else None)
        case "assign":
            from tws.files.assignments import read_holdings, read_notices  # few scripts read a table

            return commands.Assign(
                holdings=read_holdings(typed_path(words.take("a file of positions"), folder)),
                notices=list(read_notices(typed_path(words.take("a file of notices"), folder)).values()),
                start=words.read("a number", values.quantity) if words.accept("start") else None,
            )
    if words.choose("what to do with a token", ("issue", "revoke")) == "issue":
        return commands.IssueToken(account=words.read("an account", values.name))
    return commands.RevokeToken(id=words.read("a token's id, or an account,", values.name))


def _symbol(words: Words) -> str:
    return words.read("a symbol", values.symbol)


def _list(words: Words) -> commands.ListSymbol:
    symbol = _symbol(words)
    words.require("close")
    close, fields = read_price(words), dict[str, Any]()
    while words:
        option = words.choose("an option", ("leverage", "otc", "no-short"))
        fields[option.replace("-", "_")] = option != "leverage" or words.read("a number", _leverage)
    return commands.ListSymbol(symbol=symbol, close=close, **fields)


def _leverage(word: str) -> Decimal:
    return values.number(word.lower().removesuffix("x"))


def _account(words: Words) -> commands.SetAccount:
    name = words.read("an account's name", values.name)
    fields: dict[str, Any] = {"kind": AccountKind(words.choose("a kind of account", list(AccountKind)))}
    while words:
        option = words.choose("an option", _ACCOUNT_OPTIONS)
        if option == "commission":
            fields["commission_rate"] = words.read("an amount for each share", values.amount)
            fields["commission_minimum"] = words.read("the least for an order", values.amount)
        elif option in ("cash", "margin"):
            fields[option] = words.read("an amount", values.amount)
        else:
            fields[option.replace("-", "_")] = True
    return commands.SetAccount(name=name, profile=Profile(**fields))


def _crumbling(words: Words) -> commands.SetCrumbling:
    fields: dict[str, Any] = {}
    while words:
        match words.choose("a part of the formula", ("weights", "threshold", "spread")):
            case "weights":
                fields["coefficients"] = tuple(
                    float(words.read("five weights", values.number)) for _ in range(5)
                )
            case "threshold":
                fields["threshold"] = words.read("a threshold", _probability)
            case "spread":
                fields["median_spread"] = read_price(words)
    return commands.SetCrumbling(**fields)


def _probability(word: str) -> float:
    if not 0 <= values.number(word) <= 1:
        raise ValueError("a threshold is from 0 to 1")
    return float(word)


def _tape(words: Words) -> commands.Command:
    kind, symbol = words.choose("what to put on the tape", ("quote", "trade")), _symbol(words)
    if kind == "trade":
        return commands.TapeTrade(
            symbol=symbol, size=_size(words), price=read_price(words), centre=_centre(words)
        )
    bid_size, bid, ask, ask_size = _size(words), _side(words), _side(words), _size(words)
    return commands.TapeQuote(
        symbol=symbol,
        bid=bid if bid_size else None,
        bid_size=bid_size,
        ask=ask if ask_size else None,
        ask_size=ask_size,
        centre=_centre(words),
    )


def _size(words: Words) -> int:
    word, size = words.peek(), words.read("a size", values.quantity)
    if not 0 <= size <= 10**12:
        raise BadCommand("a size is from 0 to a trillion", word)
    return size


def _side(words: Words) -> int | None:
    return None if words.accept("-") else read_price(words, "a price, or - for none,")


def _centre(words: Words) -> str:
    if not words:
        return PRIMARY
    words.require("on")
    return words.read("a centre's name", values.name)
