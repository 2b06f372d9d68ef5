"""The journal as one web page. It has no scripts, and loads nothing from anywhere."""

from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files

from tws.desk.journal import tables
from tws.desk.journal.round_trips import Trip
from tws.headless.journal import svg
from tws.headless.journal.report import JournalReport
from tws.model.practice import TradeChart

MOST_CHARTS = 1000  # a browser is slow to open many more
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_TONES = {1: "up", 0: "", -1: "down"}
_KEY = (
    "▲ is a purchase and ▼ a sale. The shading is the time held, the dashed line is the average entry, "
    "and the dotted line is the first stop."
)


async def as_page(report: JournalReport) -> str:
    charts = {trip: await report.journal.chart(trip) for trip in report.trips[-MOST_CHARTS:]}
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    head = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(report.title)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
    ]
    return "\n".join([*head, *_body(report, charts), "</body>\n</html>\n"])


def _body(report: JournalReport, charts: dict[Trip, TradeChart]) -> Iterator[str]:
    yield f"<h1>{escape(report.title)}</h1>"
    figures = tables.full_summary(report.stats).items()
    items = (
        f'<div><dt>{name}</dt><dd class="{_TONES[c.sign]}">{escape(c.text)}</dd></div>' for name, c in figures
    )
    yield f'<dl class="card">{"".join(items)}</dl>'
    yield _aside(
        f"Paper trading. Results are in dollars, after commission; times are Eastern. {report.still_open}"
    )
    if report.attempts:
        yield _table("Attempts", [tables.attempt_row(attempt) for attempt in report.attempts])
    if not report.trips:
        yield "<p>No round trips have closed.</p>"
        return
    yield f'<h2>Equity curve</h2><div class="card">{svg.curve(report.trips)}</div>'
    yield '<div class="pairs">'
    yield from (_table(f"By {by}", tables.group_rows(groups)) for by, groups in report.groups.items())
    yield "</div>"
    rows = {trip: tables.trip_row(trip.record()) for trip in charts}
    yield _table("Round trips", list(rows.values()))
    if len(charts) < len(report.trips):
        yield _aside(
            f"These are the last {len(charts):,} of {len(report.trips):,}. --from and --to choose others."
        )
    yield f'<h2>Each trade</h2>{_aside(_KEY)}<div class="pairs">'
    yield from (_trade(trip, rows[trip], chart) for trip, chart in charts.items())
    yield "</div>"


def _trade(trip: Trip, row: tables.Row, chart: TradeChart) -> str:
    text = {name: escape(cell.text) for name, cell in row.items()}
    result = text["Net"] + (f" ({text['R']})" if trip.r is not None else "")
    candles = f"{_length(chart.seconds)} candles" if chart.bars else "no prices were kept"
    return (
        f'<article class="card" id="trade-{trip.number}"><h3><span>#{trip.number} {text["Side"]} '
        f'{text["Qty"]} {text["Sym"]}</span><span class="{_TONES[row["Net"].sign]}">{result}</span></h3>'
        + _aside(f"{text['Opened']} · {text['Entry']} to {text['Exit']} in {text['Held']} · {candles}")
        + svg.trade(trip, chart)
        + (f'<p class="note">{text["Note"]}</p>' if trip.note else "")
        + "</article>"
    )


def _length(seconds: int) -> str:
    units = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
    return next(f"{seconds // size}-{unit}" for unit, size in units.items() if seconds % size == 0)


def _table(title: str, rows: Sequence[tables.Row]) -> str:
    def cell(name: str, cell: tables.Cell) -> str:
        text = escape(cell.text)
        classes = ("words" if name in tables.WORDS else _TONES[cell.sign]) + (
            " note" if name == "Note" else ""
        )
        shown = f'<a href="#trade-{text}">{text}</a>' if name == "#" else text
        return f'<td class="{classes}">{shown}</td>'

    heading = "".join(
        f'<th class="{"words" * (name in tables.WORDS)}">{escape(name)}</th>' for name in rows[0]
    )
    body = "\n".join(f"<tr>{''.join(cell(*item) for item in row.items())}</tr>" for row in rows)
    table = f"<table><tr>{heading}</tr>\n{body}</table>"
    return f'<section><h2>{title}</h2><div class="card">{table}</div></section>'


def _aside(text: str) -> str:
    return f'<p class="aside">{escape(text.strip())}</p>'
