import pytest

from tws.files.text import BadFile
from tws.files.watchlists import read_watchlist


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "list.csv").write_bytes(text.encode(encoding))
    return read_watchlist(tmp_path / "list.csv")


@pytest.mark.parametrize(
    "text",
    [
        "AAPL\nBRK B\nF\n",
        "aapl, brk/b, f",
        "$AAPL $BRK-B $F $AAPL",
        "AAPL;BRK.B;F\r\n\r\n",
        "Name,Ticker\nApple,AAPL\nBerkshire,BRK B\nFord,F",
        "My list\n\nSYMBOL;Last\nAAPL;255,70\nBRK.B;498,30\nF;13,95\n",
        "DES,AAPL,STK,SMART/NASDAQ,,,,\nDES,BRK B,STK,SMART\nSYM,F,SMART/NYSE",
        "sep=;\nDES;AAPL;STK;SMART\nDES;BRK B;STK;SMART\ndes;f;stk;smart",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_form_of_list_gives_the_same_symbols(tmp_path, text, encoding):
    imported = read(tmp_path, text, encoding)
    assert (imported.symbols, imported.skipped) == (["AAPL", "BRK.B", "F"], [])


def test_what_is_not_a_us_stock_is_skipped_with_its_line_and_the_reason(tmp_path):
    imported = read(tmp_path, "DES,KO,STK,SMART\nDES,ES,FUT,CME\n\nDES,TCS,STK,NSE\nCON,265598,SMART")
    assert imported.symbols == ["KO"]
    assert imported.skipped == [
        (2, "ES is FUT, not a stock"),
        (4, "TCS is on NSE, not a US exchange"),
        (5, "a contract id, not a symbol"),
    ]


def test_des_and_sym_are_symbols_in_a_plain_list(tmp_path):
    assert read(tmp_path, "DES,SYM,KO").symbols == ["DES", "SYM", "KO"]


def test_a_title_is_not_taken_for_symbols(tmp_path):
    imported = read(tmp_path, "My best ideas\nKO\n12%")
    assert imported.symbols == ["KO"]
    assert [line for line, _ in imported.skipped] == [1, 3]


def test_a_total_and_muddled_tws_lines_are_skipped_rather_than_taken_for_symbols(tmp_path):
    assert read(tmp_path, "Symbol,Qty\nKO,5\nTotal,5").symbols == ["KO"]
    assert read(tmp_path, "SMART,STK,KO,DES").symbols == []


def test_a_workbook_is_refused_with_advice(tmp_path):
    with pytest.raises(BadFile, match="save it as CSV"):
        read(tmp_path, "PK\x03\x04")


def test_real_watchlists_give_their_us_stocks(real_data):
    targets, indian, guide = (
        real_data / "watchlists" / name
        for name in ("us_targets.csv", "nse_watchlist.csv", "import_ibkr_guide.txt")
    )
    named = {line.split(",")[1].replace(" ", ".") for line in targets.read_text().split("\n") if line}
    assert set(read_watchlist(targets).symbols) == named
    assert len(read_watchlist(indian).skipped) == len(indian.read_text().split())
    assert read_watchlist(guide).symbols == ["XYZ"]


def test_yahoos_codes_for_what_is_no_us_stock_are_skipped(tmp_path):
    imported = read(tmp_path, "Symbol\nBTC-USD\nSHOP.TO\nVOD.L\nEURUSD=X\nES=F\nBRK-B\nMKC.V\nBAC-PL\n")
    assert imported.symbols == ["BRK.B", "MKC.V", "BAC.PL"]
    assert [line for line, _ in imported.skipped] == [2, 3, 4, 5, 6]
