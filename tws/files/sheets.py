"""Tables that are not text: Parquet files and workbooks. Their cells are read as a CSV would have them."""

import csv
import io
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from importlib import import_module
from pathlib import Path
from typing import Any

from tws.files.extras import install_command
from tws.files.text import MAX_FILE_BYTES, BadFile
from tws.files.zoned_times import zoned_times_text

_PARQUET = b"PAR1"
_ZIP = b"PK\x03\x04"
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin", "content.xml"})  # xlsx, xlsb and ods
_BATCH_ROWS = 8192


def is_sheet(path: Path) -> bool:
    """Whether the file's content is Parquet or a workbook. Other zip archives are neither."""
    try:
        if (mark := _mark(path)) != _ZIP:
            return mark in (_PARQUET, _OLD_WORKBOOK)
        with zipfile.ZipFile(path) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except (OSError, ValueError, zipfile.BadZipFile):
        return False


def is_workbook(path: Path) -> bool:
    return is_sheet(path) and _mark(path) != _PARQUET


def sheet_rows(path: Path) -> Iterator[list[str]]:
    """Every row, with the header and any empty ones, so that the count of rows matches the spreadsheet's.

    Numbers have a decimal point, and dates and times are ISO, with an offset if the file has a zone.
    """
    return _parquet_rows(path) if _mark(path) == _PARQUET else _workbook_rows(path)


def sheet_lines(path: Path) -> Iterator[str]:
    """The same rows as lines of CSV, one line to a row."""
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in sheet_rows(path):
        writer.writerow(row)
        yield line.getvalue()[:-1].replace("\r", " ").replace("\n", " ") + "\n"
        line.seek(0)
        line.truncate()


def _mark(path: Path) -> bytes:
    if not path.is_file():  # a pipe can be read only once
        return b""
    with path.open("rb") as file:
        return file.read(4)


def _import(module: str, package: str, path: Path, kind: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        problem = f"this is {kind}; save it as CSV, or to read it as it is, run {install_command(package)}"
        raise BadFile(path, problem) from None


def _parquet_rows(path: Path) -> Iterator[list[str]]:
    arrow, parquet, compute = (
        _import(module, "pyarrow", path, "a Parquet file")
        for module in ("pyarrow", "pyarrow.parquet", "pyarrow.compute")
    )
    try:
        with parquet.ParquetFile(path) as file:
            yield list(file.schema_arrow.names)
            for batch in file.iter_batches(_BATCH_ROWS):
                columns = (_column_text(column, arrow, compute) for column in batch.columns)
                yield from map(list, zip(*columns, strict=True))
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise BadFile(path, f"this Parquet file cannot be read: {error}") from None


def _column_text(column: Any, arrow: Any, compute: Any) -> list[str]:
    """Arrow writes the text, because Python's own types would lose nanoseconds and pad 32-bit floats."""
    if arrow.types.is_nested(column.type) or arrow.types.is_decimal(column.type):
        return [_cell_text(value) for value in column.to_pylist()]
    if arrow.types.is_timestamp(column.type) and column.type.tz:
        return zoned_times_text(column, arrow)
    text = column.cast(arrow.string())
    if arrow.types.is_floating(column.type):
        text = compute.if_else(compute.is_nan(column), "", text)
    return list(text.fill_null("").to_pylist())


def _workbook_rows(path: Path) -> Iterator[list[str]]:
    calamine = _import("python_calamine", "python-calamine", path, "a workbook")
    try:
        book = calamine.CalamineWorkbook.from_filelike(_with_errors_as_text(path))
        shown = (
            book.get_sheet_by_name(sheet.name)
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and sheet.visible == calamine.SheetVisibleEnum.Visible
        )
        filled = [sheet for sheet in shown if sheet.start is not None]
    except (calamine.CalamineError, OSError, zipfile.BadZipFile, zlib.error) as error:
        raise BadFile(path, f"this workbook cannot be read: {error}") from None
    if len(filled) > 1:
        names = ", ".join(repr(sheet.name) for sheet in filled)
        raise BadFile(path, f"this workbook has several sheets ({names}); hide all but the one to read")
    for sheet in filled:
        for row in sheet.to_python(skip_empty_area=False):
            yield [_cell_text(value) for value in row]


def _with_errors_as_text(path: Path) -> io.BytesIO:
    """calamine reads a cell such as `#N/A` as empty, which in an order would mean the default."""
    if _mark(path) != _ZIP:
        return io.BytesIO(path.read_bytes())
    copy = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        if sum(part.file_size for part in source.infolist()) > MAX_FILE_BYTES:
            raise BadFile(path, f"unpacked, it is larger than {MAX_FILE_BYTES:,} bytes")
        for name in source.namelist():
            content = source.read(name)
            is_worksheet = name.startswith("xl/worksheets/") and name.endswith(".xml")
            target.writestr(name, content.replace(b' t="e"', b' t="str"') if is_worksheet else content)
    copy.seek(0)
    return copy


def _cell_text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).upper()
        case float():
            # A spreadsheet shows 15 digits, and the rest is the noise of its arithmetic.
            return f"{Decimal(f'{value:.15g}'):f}"
        case Decimal():
            return f"{value.normalize():f}"
        case datetime():
            return value.isoformat(" ")
        case date() | time():
            return value.isoformat()
        case timedelta():
            return str(value).zfill(len("09:30:00"))
        case _:
            return str(value)
