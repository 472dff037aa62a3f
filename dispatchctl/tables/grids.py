"""From a file's bytes to rows of cells, whatever saved it."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time

from dispatchctl.encoding import decode_text
from dispatchctl.errors import DispatchError

MAX_BYTES = 10 * 1024 * 1024
MAX_ROWS = 100_000
_MAX_UNPACKED = 10 * MAX_BYTES
_MAX_COLUMNS = 200

# A workbook's dates and times stay what they are, so that a code which became one can be told.
Cell = str | date | datetime | time
# Each row with its number as the user sees it. A row that cannot be read is the reason why not.
Grid = list[tuple[int, list[Cell] | str]]


def readings(data: bytes, name: str) -> Iterator[Grid]:
    """The ways to read a file: each sheet of a workbook, or a text with each separator."""
    if len(data) > MAX_BYTES:
        raise DispatchError(f"{name} is larger than 10 MiB; split it, or remove sheets and pictures")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        yield from _sheets(data, name)
        return
    text = decode_text(data).rstrip("\x1a")
    if "\0" in text:
        raise DispatchError(f"{name} is not a table; save it as CSV, xlsx or ods")
    if text.count("\n") > 2 * MAX_ROWS:
        raise DispatchError(f"{name} has more than {MAX_ROWS} rows; split it")
    declared = re.match(r'"?sep=(.)', text, re.I)
    for separator in declared[1] if declared and declared[1] not in '"\r ' else ",;\t|":
        yield _split(text, separator)


def _split(text: str, separator: str) -> Grid:
    # Spaces after a closing quote are a typist's, and strict reading would trip over them.
    text = re.sub(rf'" ++(?=[{re.escape(separator)}]"|[\r\n]|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True)
    grid: Grid = []
    while True:
        number = reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return grid
        except csv.Error:
            grid.append((number, "a quote is not closed, or text follows it; double any quote inside a quoted cell"))
            continue
        if reader.line_num > number and _swallows_a_row(cells, separator):
            grid.append(
                (number, f"a quote here is closed only in row {reader.line_num}; remove both if they are stray")
            )
        else:
            grid.append((number, [*cells]))


def _swallows_a_row(cells: list[str], separator: str) -> bool:
    """Between two stray quotes in one column, a cell holds the end of its row and the start of a later one."""
    return len(cells) > 1 and any(
        len(lines := cell.split("\n")) > 1
        and (lines[0].count(separator), lines[-1].count(separator)) == (len(cells) - 1 - index, index)
        for index, cell in enumerate(cells)
    )


def _cell(value: object) -> Cell:
    if isinstance(value, date | time):
        return value
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _sheets(data: bytes, name: str) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    grids: list[Grid] = []
    try:
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                    raise DispatchError(f"{name} unpacks to more than 100 MiB; save the one sheet as CSV")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in map(workbook.get_sheet_by_name, workbook.sheet_names):
            if sheet.total_height > MAX_ROWS or sheet.total_width > _MAX_COLUMNS:
                raise DispatchError(f"{name} has more than {MAX_ROWS} rows or {_MAX_COLUMNS} columns; trim it")
            rows = sheet.to_python(skip_empty_area=False)
            grids.append([(number, [_cell(value) for value in row]) for number, row in enumerate(rows, 1)])
    except (DispatchError, KeyboardInterrupt):
        raise
    # The library's native part reports some damage as a panic, which is no Exception.
    except BaseException as error:
        raise DispatchError(f"{name} is damaged or has a password ({error}); save it again as xlsx or CSV") from None
    return grids
