"""A table's rows by column, with every fault collected so that the user sees them all at once."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from typing import NamedTuple, TypeVar

from dispatchctl.errors import DispatchError
from dispatchctl.tables.grids import Cell, Grid, readings

T = TypeVar("T")

_HEADER_WITHIN = 50
_LONGEST_CELL = 2000
_FAULTS_SHOWN = 200


class Column(NamedTuple):
    name: str
    # Other headers that mean it, separated by commas.
    aliases: str = ""
    required: bool = False


def bare(text: str) -> str:
    """A word without the differences of case, accents, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode())


def _tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = "".join(char if char.isprintable() else " " * char.isspace() for char in unicodedata.normalize("NFC", cell))
    # What a spreadsheet, or our own export, puts round text to keep it from being a number or a formula.
    return re.sub(
        r"""^="(.*)"$|^'(?=[=+@0-9-])(.*)""", lambda found: found[1] or found[2] or "", " ".join(text.split())
    )


class Row:
    def __init__(self, table: "Table", number: int, cells: dict[str, Cell]) -> None:
        self._table = table
        self.number = number
        self._cells = cells

    def fault(self, column: str, problem: str) -> None:
        self._table.faults.append((self.number, f"column {self._table.headers.get(column, column)}: {problem}"))

    def text(self, column: str) -> str:
        cell = self._cells.get(column, "")
        if isinstance(cell, datetime):
            return cell.isoformat(" ").removesuffix(" 00:00:00")
        return cell.isoformat() if isinstance(cell, date | time) else cell

    def get(self, column: str, parse: Callable[[str], T | None], *, required: bool = False) -> T | None:
        """None for an empty cell, or for one that `parse` refuses with a ValueError, which is then a fault."""
        text = self.text(column)
        try:
            if len(text) > _LONGEST_CELL:
                raise ValueError(f"it holds more than {_LONGEST_CELL} characters; is a quote not closed?")
            if "\ufffd" in text:
                raise ValueError(f"'{text}' has a damaged character; save the file as UTF-8")
            if required and not text:
                raise ValueError("it is empty; fill it in")
            return parse(text) if text else None
        except ValueError as error:
            self.fault(column, str(error))
            return None


class Table:
    def __init__(self, name: str) -> None:
        self.name = name
        self.rows: list[Row] = []
        # For each column that is there, its header as written. A header that comes again is `name 2`, `name 3`.
        self.headers: dict[str, str] = {}
        self.warnings: list[str] = []
        self.faults: list[tuple[int, str]] = []

    def check(self) -> None:
        if self.faults:
            lines = [f"{self.name}, row {number}, {problem}" for number, problem in sorted(self.faults)]
            more = [f"and {len(lines) - _FAULTS_SHOWN} more"] * (len(lines) > _FAULTS_SHOWN)
            raise DispatchError("\n".join(["nothing was changed, because of:", *lines[:_FAULTS_SHOWN], *more]))


def read_table(data: bytes, name: str, columns: Sequence[Column], *, repeatable: str = "") -> Table:
    """Find the header that names most of the columns, and read what is under it."""
    known = {bare(word): column.name for column in columns for word in (column.name, *column.aliases.split(","))}
    known.pop("", None)
    required = [column for column in columns if column.required]
    candidates: list[tuple[tuple[int, int], Grid, list[str]]] = []
    for grid in readings(data, name):
        scored = []
        for index, (_, cells) in enumerate(grid[:_HEADER_WITHIN]):
            names = [known.get(bare(str(cell)[:100]), "") for cell in cells] if isinstance(cells, list) else []
            score = (sum(column.name in names for column in required), sum(map(bool, names)))
            scored.append((score, grid[index:], names))
        candidates += [max(scored, key=lambda it: it[0])] if scored else []
    score, grid, names = max(candidates, key=lambda it: it[0], default=((0, 0), [], []))
    if missing := [column for column in required if column.name not in names]:
        wanted = "; ".join(f"{it.name} (or {', '.join(it.aliases.split(',')[:3])})" for it in missing)
        where = f"row {grid[0][0]} lacks" if score[1] else "has no header row with"
        raise DispatchError(f"{name} {where} the column {wanted}; add it as a header")
    if data.startswith((b"PK", b"\xd0\xcf")) and sum(it[0][0] == len(required) for it in candidates) > 1:
        raise DispatchError(f"{name} has several sheets that could be meant; keep one, or save that one as CSV")
    return _fill(Table(name), grid, names, repeatable)


def _fill(table: Table, grid: Grid, names: list[str], repeatable: str) -> Table:
    (header_row, header), *body = grid
    written = [str(_tidy(cell)) for cell in header]
    keys = []
    for index, column in enumerate(names):
        earlier = names[:index].count(column)
        keys.append(f"{column} {earlier + 1}" if column and earlier else column)
        if column and earlier and column != repeatable:
            table.faults.append(
                (header_row, f"columns {table.headers[column]} and {written[index]} mean the same; keep one")
            )
        if column:
            table.headers[keys[-1]] = written[index]
        elif written[index]:
            table.warnings.append(f"the column '{written[index]}' is not one of ours, and is ignored")
    short, width = [], max((index + 1 for index, key in enumerate(keys) if key), default=0)
    for number, raw in body:
        if isinstance(raw, str):
            table.faults.append((number, raw))
            continue
        cells = [_tidy(cell) for cell in raw]
        if any(cells[len(keys) :]):
            problem = "it has more cells than the header; put quotes round a cell that holds the separator"
            table.faults.append((number, problem))
        elif any(cells) and cells != written:
            table.rows.append(Row(table, number, dict(zip(keys, cells, strict=False))))
            short += [str(number)] * (len(cells) < width)
    if short:
        table.warnings.append(f"row {', '.join(short[:20])}: fewer cells than the header, so the last count as empty")
    return table
