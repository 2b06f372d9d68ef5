from datetime import date
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.scripts import play
from tws.desk.language.help import TOPICS
from tws.desk.language.orders import KINDS, OPTIONS
from tws.desk.language.parser import VERBS, parse_script
from tws.desk.language.values import parse_when
from tws.desk.reporting.printing import describe
from tws.files.text import BadFile
from tws.model.times import eastern, format_time


def parse(text):
    return [line.statement for line in parse_script(text, "test.tws", Path())]


@pytest.mark.parametrize(
    "text",
    [
        "BUY 1,000 brk/b @10.50 ATS",
        "buy 1k BRK-B @ 10.50 ats # a comment; not a command",
        "  Buy\t1K Brk.B $10.5 ats ;; ",
        "buy 1000 BRK.B limit @$10.5000 ats",
    ],
)
def test_spellings_of_one_order(text):
    assert parse(text) == parse("buy 1000 BRK.B 10.50 ats")


@pytest.mark.parametrize("symbol", ["ALL", "DAY", "ATS", "IEX", "STOP", "ON", "MKT"])
def test_position_decides_whether_a_word_is_a_symbol(symbol):
    play(f"""list {symbol} close 10; buy 1 {symbol} 10 ats day id a; expect quote {symbol} ats bid=10
        tape trade {symbol} 1 10 on {symbol}X; cancel all {symbol}; expect order a status=cancelled
    """)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("20:00", "2026-03-02T20:00:00-05:00"),
        ("19:59:59", "2026-03-03T19:59:59-05:00"),
        ("3:50", "2026-03-03T03:50:00-05:00"),
        ("+1h30m", "2026-03-02T21:30:00.500000-05:00"),
        ("+1.5ms", "2026-03-02T20:00:00.501500-05:00"),
        ("2026-07-01 09:30", "2026-07-01T09:30:00-04:00"),
        ("2026-07-01T13:30:00Z", "2026-07-01T09:30:00-04:00"),
    ],
)
def test_times(text, meant):
    assert format_time(parse_when(text).resolve(eastern(date(2026, 3, 2), 20) + 500_000_000)) == meant


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("byu 1 AAPL 10", "'byu': this is not a command. Did you mean buy?"),
        ("buy 1 AAPL 10 hiden", "'hiden': this is not an option. Did you mean hidden?"),
        ("buy 1 AAPL stpo 10", "Did you mean stop?"),
        ("buy AAPL 1 10", "'AAPL': this is not a quantity"),
        ("buy 1 AAPL", "'AAPL': a price"),
        ("buy 1 AAPL 1,000", "ambiguous: write 1000 or 1.000"),
        ("buy 1 AAPL 10,50", "write decimals with a point: 10.50"),
        ("buy 1.000 AAPL 10", "ambiguous"),
        ("buy 1 AAPL 1e3", "not a price"),
        ("buy 1 AAPL 10 ats iex", "'iex': the order already has ats"),
        ("buy 1 AAPL 10 id a/b", "'a/b': a name is"),
        ("buy 1 AAPL 10 gtt 25:00", "'25:00': hour must be"),
        ("clock 2026-03-08 02:30", "the clocks skip 02:30"),
        ("clock 2026-02-30 10:00", "day"),
        ("wait 5", "a number and a unit"),
        ("modify a", "what to change"),
        ("set overnite on", "Did you mean overnight?"),
        ("set overnight maybe", "write on or off"),
        ("expect order a status", "FIELD=VALUE"),
        ("kill it", "'it': the command should have ended"),
        ('basket "my file.csv', "not closed"),
        ("basket nowhere.csv", "nowhere.csv: cannot read it"),
        ("buy\x1b[2J", "'buy\ufffd[2J'"),
        ("#" * 10_001, "at most 10,000 characters"),
    ],
)
def test_an_error_names_the_file_the_line_the_word_and_the_fix(text, said):
    with pytest.raises(BadFile, match=r"^test\.tws, line 2: ") as caught:
        parse(f"orders\n{text}")
    assert said in str(caught.value)


@pytest.mark.parametrize(
    ("expectation", "said"),
    [
        ("order 007 qty=2", "wanted qty=2, but it is 1"),
        ("order 007 id=7", "wanted id=7, but it is 007"),
        ("order 007 avg_price=0", "but it is -"),
        ("order 007 stauts=working", "no field stauts (try status)"),
        ("order nope status=working", "has no order nope"),
        ("position NOPE qty=0", "NOPE is not listed"),
    ],
)
def test_expect_fails_with_what_it_wanted_and_what_it_found(expectation, said):
    with pytest.raises(AssertionError) as caught:
        play(f"buy 1 AAPL 250 ats id 007; expect order 007 price=250.000 side=BUY; expect {expectation}")
    assert said in str(caught.value)


def test_every_word_has_help():
    assert {*VERBS, *OPTIONS, *KINDS} - {"mkt"} <= TOPICS.keys()


def test_a_query_does_not_change_the_reply():
    play("buy 1 AAPL 1 ats; order nope; quote AAPL; help; why nope; expect reply reason=outside_band")


@given(st.text())
def test_any_text_parses_or_gets_a_clear_error(text):
    try:
        statements = parse(text)
    except BadFile as error:
        said = str(error)
    else:
        said = f"test.tws, line {len(statements)}"
    assert said.startswith("test.tws, line ")


NUMBERS = st.sampled_from(
    [
        "0",
        "1",
        "-1",
        "100",
        "255.70",
        "256",
        "250",
        "0.0001",
        "0.00001",
        "1k",
        "1.5",
        "9" * 18,
        "-" + "9" * 18,
        "-",
        "2%",
    ]
)
NAMES = st.sampled_from(["a", "b", "a.loss", "a.profit", "T1", "T2", "trader", "ann", "error", "AAPL", "all"])
TIMES = st.sampled_from(
    ["10:00", "19:45", "20:00", "16:30", "+1s", "+0s", "1990-01-01 00:00", "2026-03-04 10:00"]
)
SHAPES = (
    *(
        f"{verb} N AAPL {kind} O O O"
        for verb in ("buy", "sell")
        for kind in ("N", "mkt", "stop N", "stop N limit N")
    ),
    *("short N AAPL trail N offset N O", "sell N AAPL trail N O", "buy N AAPL peg mid limit N O"),
    *("buy 100 AAPL 256 overnight O O id a", "as ann; sell 100 AAPL 255 overnight; as trader"),
    *(
        "modify W price N",
        "modify W qty N",
        "modify W stop N force",
        "modify W gtt T",
        "cancel W",
        "flatten",
        "kill",
    ),
    *("unkill", "as W", "clock T", "why W", "audit W", "order W", "position W", "balance", "alert AAPL N"),
    *("list AAPL close N leverage N", "account W customer cash N margin N commission N N", "account W lp"),
    *("band AAPL N N", "luld AAPL N N", "halt AAPL", "resume AAPL", "ssr AAPL on", "speed N", "dismiss N"),
    *("tape quote AAPL N N N N", "tape trade AAPL N N on W", "bust W", "reprice W N", "review W", "reviews"),
    *(
        "set max-value N",
        "set max-distance N",
        "set leeway N",
        "set stop-through N",
        "token issue W",
        "fills",
    ),
)
WORDS = st.sampled_from(
    [
        *(
            "",
            "ats",
            "iex",
            "overnight",
            "alo",
            "hidden",
            "ioc",
            "gtc",
            "gtt T",
            "fok",
            "force",
            "reduce-only",
        ),
        *(
            "id W",
            "profit N",
            "loss N",
            "oca W",
            "show N",
            "minqty N cancel",
            "route rest",
            "trigger mid",
            "iso",
        ),
    ]
)


@st.composite
def commands(draw):
    words = draw(st.sampled_from(SHAPES)).split()
    words = [part for word in words for part in (draw(WORDS).split() if word == "O" else [word])]
    return " ".join(draw({"N": NUMBERS, "W": NAMES, "T": TIMES}.get(word, st.just(word))) for word in words)


def is_well_formed(text):
    try:
        return bool(parse(text))
    except BadFile:
        return False


@given(st.lists(commands(), min_size=10, max_size=40))
def test_whatever_parses_is_carried_out_or_refused(lines):
    script = "\n".join(["account ann customer", *filter(is_well_formed, lines), "quote MSFT"])
    player = play(script)
    assert player.records[-1].symbol == "MSFT"
    assert all(describe(record) for record in [*player.records, *player.events])
