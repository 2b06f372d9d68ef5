"""Tickets for tests, written in the order language."""

from pathlib import Path

from tws.desk.language.parser import parse_script


def ticket(line):
    (parsed,) = parse_script(line, "ticket", Path())
    return parsed.statement.ticket
