"""`tws journal`, on a folder whose engine has stopped."""

import asyncio
import csv
import json
from html.parser import HTMLParser

import pytest
from click.testing import CliRunner

from tests.support.scripts import ScriptPlayer, private_desk
from tws.cli.journal import journal

NOTE = "=HYPERLINK(1) <img src=x onerror=alert(1)> [bold]\x1b[2J"
TWO_DAYS = f"""clock 10:00; list XYZ close 20; tape quote XYZ 900 19.99 20 900; buy 100 XYZ 20 loss 19
    wait 1m; tape trade XYZ 1 20.50; wait 1m; flatten; note 1 "{NOTE}"
    clock 2026-03-04 10:00; tape quote XYZ 900 21 21.01 900; short 10 XYZ 21; tape quote XYZ 900 19.99 20 900
    reverse XYZ; reset"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")

    async def trade():
        async with private_desk(folder / "desk.db", database=folder / "engine.db") as desk:
            await ScriptPlayer(desk).play(TWO_DAYS)

    def run(*flags):
        arguments = ["--state", str(folder), "--attempt", "1", *map(str, flags)]
        return CliRunner().invoke(journal, arguments, catch_exceptions=False).output

    asyncio.run(trade())
    return run


def test_tables_show_the_trades_what_is_open_and_the_attempts(run):
    text = " ".join(run().split())
    assert "XYZ long 100 20.00 19.99 -3.00 -0.03R +50.00 -1.00 2m00s =HYPERLINK(1)" in text
    assert all(part in text for part in ("[bold]", "have not closed: +10 XYZ", "reset at 2026-03-04 10:00"))
    assert "\x1b" not in text


def test_dates_choose_round_trips_by_their_close(run):
    trip, *_, stats = map(json.loads, run("--json", "--from", "2026-03-04").splitlines())
    assert (trip["type"], trip["side"], trip["net"], trip["entry"]) == (
        "round_trip",
        "short",
        "8.50",
        "21.00",
    )
    assert (stats["type"], stats["trades"], stats["net"]) == ("stats", 1, "8.50")
    assert "No round trips" in run("--to", "2026-03-02")


def test_in_the_csv_a_note_is_no_formula_and_a_loss_is_a_number(run, tmp_path):
    run("--csv", tmp_path / "trades.csv")
    first, _ = csv.DictReader((tmp_path / "trades.csv").read_text(encoding="utf-8").splitlines())
    assert (first["net"], first["note"][:4]) == ("-3.00", "'=HY")


def test_the_page_stands_alone_with_a_chart_of_each_trade_and_notes_as_text(run, tmp_path):
    run("--html", tmp_path / "page.html")
    tags, text, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = text.append
    parser.feed((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert sum(tag == "svg" for tag, _ in tags) == 3
    assert any(attributes.get("class") == "rose" for _, attributes in tags)  # a stored candle
    assert not any("src" in given or given.get("href", "#")[0] != "#" for _, given in tags)
    assert any("<img src=x onerror=alert(1)>" in piece for piece in text)
