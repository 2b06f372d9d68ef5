from dataclasses import dataclass


@dataclass
class Selection:
    """The symbol that the chart, the ladder, the tape and the ticket all show."""

    symbol: str = ""
