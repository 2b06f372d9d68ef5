"""Users' files read the same however they were saved, or say what is wrong."""

from decimal import Decimal

import pytest

from tests.support.engines import tws
from tws.files.baskets import read_basket
from tws.files.symbols import read_symbols
from tws.files.text import BadFile
from tws.market.builtin import BUILT_IN
from tws.model.terms import Route, Tif
from tws.model.times import format_time

PLAIN = "symbol,close,leverage,name\nBRK B,1498.30,,Société\nLEV,0.742,-2,\n"
EXPECTED = {"BRK.B": (14_983_000, 1), "LEV": (7420, -2)}


def terms(*paths):
    return {listing.symbol: (listing.close, listing.leverage) for listing in read_symbols(paths).listings}


@pytest.mark.parametrize(
    "content",
    [
        *(
            PLAIN.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN + "Total,1499.042,,\n",
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", ";").replace(".", ","),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ",").replace("1498", "1.498"),
        "My symbols, as of Monday\n\n" + PLAIN.replace("\n", "\n,,,\n"),
        ' Leverage , "Last Sale" ,TICKER\n,"$1,498.30",brk/b\n-2x,$0.7420, lev \n',
    ],
)
def test_one_table_in_many_forms(saved, content):
    assert terms(saved(content)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('symbol,close\nA,"1,000"\n', "line 2: close: '1,000' is ambiguous"),
        ("symbol;close\nA;1,000\n", "line 2: close: '1,000' is ambiguous"),
        ("symbol,close\nA,10,50\n", "line 2: it has more cells than the header"),
        ("symbol,close\n\nA,ten\n", "line 3: close: 'ten' is not a number"),
        ("symbol,close\nA,-1\n", "line 2: close: '-1' is not a price"),
        ("symbol,close\nA,1\nA,2\n", "line 3: A is listed twice"),
        ("symbol,close\n=1+1,1\n", "line 2: '=1+1' is not a symbol"),
        ('symbol,close\nA,"1\nB,2\n', "line 2: a cell runs over several lines"),
        ("symbol,close,close\nA,1,2\n", "two columns called close"),
        ("A,1\nB,2\n", "needs a header row with the column symbol"),
        ("symbol,name\nA,a\n", "no close"),
        ("", "it is empty"),
        (b"PK\x03\x04rest", "save it as CSV"),
    ],
)
def test_what_cannot_be_read_for_certain_is_named(saved, content, said):
    with pytest.raises(BadFile) as caught:
        terms(saved(content))
    assert said in str(caught.value)


def test_prices_from_one_file_merge_with_leverage_from_another_in_either_order(saved):
    prices = saved("symbol,close\nTQQQ,60\nBEAR,10\n", "prices.csv")
    leverage = saved("ticker,leverage,direction\nBEAR,1.5x,short\nNOPRICE,2x,long\n", "leverage.csv")
    for paths in ([prices, leverage], [leverage, prices]):
        found = read_symbols(paths, BUILT_IN)
        assert {each.symbol: each.leverage for each in found.listings} == {"TQQQ": 3, "BEAR": Decimal("-1.5")}
        assert found.unpriced == ["NOPRICE"]


def test_a_basket_with_two_headers_and_every_kind_of_row(saved):
    basket = read_basket(
        saved("""Symbol,Action,Quantity,OrderType,StopPrice,LmtPrice,Exchange,OcaGroup
            BRK B,SSHORT,"1,000",STP LMT,490,489.50,IBEOS,g

            action,quantity,symbol,ordertype,timeinforce,goodtildate,auxprice,exchange,
            BUY,5,IBM,MKT,GTD,20260304 10:00:00 Europe/London,,SMART/ARCA,
            SELL,5,IBM,TRAIL,GTD,20260304 10:00:00,0.25,IEX,
        """)
    )
    assert [line for line, _ in basket.orders] == [2, 5, 6]
    short, market, trail = (ticket for _, ticket in basket.orders)
    assert (short.terms.short, short.terms.qty, short.terms.route) == (True, 1000, Route.ATS)
    assert (short.stop.price, short.terms.price, short.oca) == (4_900_000, 4_895_000, "g")
    assert (market.terms.route, market.terms.tif, market.terms.price) == (Route.SMART, Tif.GTT, None)
    assert [format_time(t.terms.expires)[11:16] for t in (market, trail)] == ["05:00", "10:00"]
    assert trail.stop.trail == 2500


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("BUY,10.5,A,LMT,1", "not a whole number"),
        ("BUY,1,A,LMT,", "LmtPrice is missing"),
        ("BUY,1,A,LMT,1.001", "not a valid price"),
        ("HOLD,1,A,MKT,", "Action 'HOLD' is not supported"),
        ("BUY,1,A,VOL,", "OrderType 'VOL' is not supported"),
        ("BUY,1,A,STP,", "needs one trigger price"),
    ],
)
def test_a_bad_row_of_a_basket_is_named(saved, row, said):
    with pytest.raises(BadFile, match="line 3") as caught:
        read_basket(saved(f"Action,Quantity,Symbol,OrderType,LmtPrice\nBUY,1,A,MKT,\n{row}\n"))
    assert said in str(caught.value)


def test_the_real_symbol_lists_load_and_trade(real_data):
    files = [f"--symbols={path}" for path in sorted((real_data / "symbols").iterdir())]
    script = "buy 1 BRK/A 751424.99 ats; expect reply ok=true; quote ABR^D ats"
    result = tws("run", "--crowd", *files, "-c", f"{script}; quote NA ats")
    assert result.returncode == 0, result.stderr
    assert "bid -" not in result.stdout
    assert len(read_symbols([real_data / "symbols" / "nasdaq_screener.csv"]).listings) > 7080


def test_real_baskets_are_read_or_refused_by_row(real_data):
    folder = real_data / "baskets"
    assert len(read_basket(folder / "basket_ibkr_guide_two_headers.csv").orders) == 4
    assert len(read_basket(folder / "etf_vol_target_20251031.csv").orders) == 2
    for name, said in {
        "basket_fop_trailing_comma.csv": "FOP",
        "basket_fractional_readme.csv": "10.57",
    }.items():
        with pytest.raises(BadFile, match=f"line 2: .*{said}"):
            read_basket(folder / name)


def test_a_column_of_row_numbers_is_no_comment(saved):
    assert terms(saved("# prices\n#,symbol,close\n#\n1,XYZ,50\n")) == {"XYZ": (500_000, 1)}


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "#NAME?", "#DIV/0!"])
def test_a_row_that_starts_with_a_spreadsheets_error_is_not_dropped(saved, cell):
    with pytest.raises(BadFile, match="line 3"):
        read_basket(saved(f"Action,Quantity,Symbol,LmtPrice\nBUY,1,XYZ,50\n{cell},1,XYZ,50\n"))


def test_a_quotation_mark_left_open_in_a_note_does_not_swallow_the_rows_after_it(saved):
    header = "Action,Quantity,Symbol,LmtPrice,OrderRef\n"
    assert len(read_basket(saved(f'{header}BUY,1,XYZ,50,"one\nmore, line"\nBUY,2,XYZ,50,\n')).orders) == 2
    with pytest.raises(BadFile, match=r"line 2: .*quotation mark"):
        read_basket(saved(f'{header}BUY,1,XYZ,50,"dip\nBUY,2,XYZ,50,\n'))


def test_a_good_til_date_by_itself_is_a_time_in_force(saved):
    basket = read_basket(saved("Action,Quantity,Symbol,LmtPrice,GoodTilDate\nBUY,1,XYZ,50,20260303 01:00:00"))
    assert basket.orders[0][1].terms.tif is Tif.GTT


def test_a_trail_with_both_an_amount_and_a_percent_is_refused(saved):
    with pytest.raises(BadFile, match="line 2: AuxPrice and trailingPercent are both given"):
        read_basket(
            saved("Action,Quantity,Symbol,OrderType,AuxPrice,TrailingPercent\nSELL,1,A,TRAIL,0.5,2\n")
        )


def test_a_trail_limit_takes_its_offset_from_its_limit_and_its_stop(saved):
    header = "Action,Quantity,Symbol,OrderType,AuxPrice,LmtPrice,TrailStopPrice"
    ((_, ticket),) = read_basket(saved(f"{header}\nSELL,1,A,TRAIL LIMIT,1,98.75,99\n")).orders
    assert (ticket.stop.trail, ticket.stop.price, ticket.stop.offset) == (10_000, 990_000, 2_500)
    assert ticket.terms.price is None
