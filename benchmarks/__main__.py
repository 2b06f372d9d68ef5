import json
from dataclasses import asdict
from importlib import import_module

import click

from benchmarks.harness import Budget, Comparison, Finding

NAMES = (
    "matching",
    "roundtrip",
    "stops",
    "screen",
    "startup",
    "scale",
    "waiting",
    "journal",
    "realism",
    "backtest",
)


@click.command()
@click.argument("name", required=False, type=click.Choice(NAMES))
@click.option("--json", "as_json", is_flag=True, help="One JSON object a line; the last has the ratios.")
def main(name: str | None, as_json: bool) -> None:
    """Measure one benchmark, or all of them. Each ratio is ours over the peer's."""
    ratios = {}
    for each in [name] if name else NAMES:
        for result in import_module(f"benchmarks.{each}").measure():
            fields = {"benchmark": each, **asdict(result), "met": result.is_met}
            if isinstance(result, Comparison):
                fields["ratio"], ratios[result.peer] = result.ratio, round(result.ratio, 3)
            click.echo(json.dumps(fields) if as_json else _describe(each, result))
    if as_json:
        click.echo(json.dumps({"ratios": ratios}))


def _describe(name: str, result: Comparison | Budget | Finding) -> str:
    verdict = "met" if result.is_met else "MISSED"
    if isinstance(result, Finding):
        goal = f"{result.goal} {result.low:.2f} to {result.high:.2f}"
        return f"{name:<10}{result.what}: {result.ours:.2f} ({result.note}); {goal}, {verdict}"
    if isinstance(result, Budget):
        figure = f"{_figure(result.ours)} {result.unit}"
        return f"{name:<10}{result.what}: {figure}; budget {result.at_most:g}, {verdict}"
    figures = f"{_figure(result.ours)} against {_figure(result.theirs)} {result.unit}"
    text = f"{name:<10}{result.what}: {figures} ({result.peer}) = {result.ratio:.2f}×"
    if not (result.at_most or result.at_least):
        return text
    goal = f"at most {result.at_most:g}" if result.at_most else f"at least {result.at_least:g}"
    return f"{text}; goal {goal}×, {verdict}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


main()
