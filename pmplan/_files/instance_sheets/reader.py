"""Turns an instance's tables into the nested data that `build_instance` validates."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from pmplan._errors import InputError, suggest
from pmplan._files.instance_sheets import layout
from pmplan._files.instance_sheets.finder import find_sheets
from pmplan._files.instance_sheets.layout import LINES, PERIODS, PRODUCTS, ROUTES, SETTINGS, Layout
from pmplan._files.sheets.grid import Cell, Faults, Names, Numbers, Row, Table, find_table, keyword
from pmplan._files.sheets.periods import is_total, period_columns, period_headers, require_periods
from pmplan._problem import limits
from pmplan._problem.instance import Instance, build_instance
from pmplan._problem.validation import FieldPath

_STAND_IN = 1  # for a cell that is already reported, so that it is not also called missing
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def read_instance_sheets(path: Path) -> Instance:
    return _Reader(path).instance()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._faults = path, Faults()
        self._sheets = find_sheets(path, self._faults)
        self._tables: dict[str, Table] = {}
        self._labels: list[str] = []
        # First every field gets its cell; numbers are read once all their spellings are known.
        self._cells: dict[FieldPath, Cell | list[Cell]] = {}
        self._rows: dict[FieldPath, Cell] = {}
        self._names: dict[str, Names] = {}

    def instance(self) -> Instance:
        self._find_tables()
        self._settings()
        if not all(name in self._tables for name in layout.REQUIRED):
            raise InputError(*self._faults)
        self._periods()
        for table in (PRODUCTS, LINES, ROUTES):
            self._entries(table)
        self._check_size()
        for table in (PRODUCTS, LINES, ROUTES):
            for column in table.by_period:
                self._by_period(table, column)
        try:
            built = build_instance(self._data(), self._locate)
        except InputError as error:
            self._faults.extend(error.problems)
        if self._faults:
            raise InputError(*dict.fromkeys(self._faults))
        return built

    def _find_tables(self) -> None:
        for main in (SETTINGS, PERIODS, PRODUCTS, LINES, ROUTES):
            for name in (main.name, *map(str.capitalize, main.by_period)):
                sheet, columns = self._sheets.get(name), main.columns if name == main.name else ()
                if not sheet or not (sheet.rows or name in layout.REQUIRED):
                    continue
                if table := find_table(
                    sheet, main.keys, self._faults, columns, layout.COLUMN_ALIASES
                ):
                    self._tables[name] = table
                    if columns:
                        table.refuse_others(main.keys + columns, self._faults)

    def _settings(self) -> None:
        known = {keyword(name): layout.field_of(name) for name in layout.SETTING_NAMES}
        for row in self._tables.get(SETTINGS.name, ()):
            cell = row["setting"]
            if not (field := known.get(keyword(cell.written))):
                advice = suggest(cell.text, layout.SETTING_NAMES)
                self._faults.add(cell, f"'{cell.text}' is not a setting. {advice}")
            elif self._is_new((field,), cell):
                self._cells[field,] = row["value"]

    def _periods(self) -> None:
        table = self._tables.get(PERIODS.name)
        cells = (
            table.column("period") if table else _in_order(period_headers(self._tables["Demand"]))
        )
        if not 1 <= len(cells) <= limits.MAX_PERIODS:
            text = f"has {len(cells):,} periods. Give from 1 to {limits.MAX_PERIODS:,}."
            self._faults.add((table or self._tables["Demand"]).sheet, text)
            raise InputError(*self._faults)
        kept = [cell for cell in cells if self._declare("period", ("period_labels",), cell)]
        self._labels = [cell.text for cell in kept]
        if table and any(not cell.empty for cell in table.column("crews")):
            usual = self._cells.get(("crews",))
            crews = [row["crews"] for row in table if row["period"] in kept]
            self._cells["crews",] = [_or_usual(cell, usual) for cell in crews]

    def _declare(self, kind: str, parent: FieldPath, cell: Cell) -> bool:
        if cell.empty:
            self._faults.add(cell, f"is empty. Name the {kind} on every row.")
        return bool(self._faults.text(cell)) and self._is_new((*parent, cell.text), cell)

    def _is_new(self, path: FieldPath, cell: Cell) -> bool:
        if (first := self._rows.setdefault(path, cell)) is not cell:
            self._faults.add(cell, f"repeats '{cell.text}' of {first.address}. Keep one of them.")
        return first is cell

    def _entries(self, main: Layout) -> None:
        for path, row in self._routes() if main is ROUTES else self._declared(main):
            for column in main.columns:
                inner = ("failure",) if column in layout.FAILURE_COLUMNS else ()
                self._cells[*path, *inner, layout.field_of(column)] = row[column]

    def _declared(self, main: Layout) -> list[tuple[FieldPath, Row]]:
        (kind,), group = main.keys, main.name.lower()
        rows = [row for row in self._tables[main.name] if self._declare(kind, (group,), row[kind])]
        names = (row[kind].text for row in rows)
        self._names[kind] = Names(kind, names, self._faults, f" in {self._title(main.name)}")
        if not rows:
            self._faults.add(self._tables[main.name].sheet, f"has no {kind}. Add a row for each.")
            raise InputError(*self._faults)
        return [((group, row[kind].text), row) for row in rows]

    def _routes(self) -> Iterator[tuple[FieldPath, Row]]:
        for row in self._tables[ROUTES.name]:
            if is_total(row, "line", self._names["line"]):
                continue
            if (path := self._path_of(ROUTES, row)) and self._is_new(path, row["product"]):
                yield path, row

    def _path_of(self, main: Layout, row: Row) -> FieldPath | None:
        names = [name for key in main.keys if (name := self._names[key].find(row[key]))]
        if len(names) < len(main.keys):
            return None
        return (
            ("lines", names[0], "makes", names[1])
            if main is ROUTES
            else (main.name.lower(), *names)
        )

    def _check_size(self) -> None:
        """Before the tables by period are spread out, which could fill the memory."""
        lines, products = (len(self._tables[table.name].body) for table in (LINES, PRODUCTS))
        size = lines * products * len(self._labels)
        for count, what, limit in (
            (lines, "lines", limits.MAX_LINES),
            (products, "products", limits.MAX_PRODUCTS),
            (size, "lines x products x periods", limits.MAX_CELLS),
        ):
            if count > limit:
                raise InputError(
                    f"{self._path}: has {count:,} {what}; the limit is {limit:,}. "
                    "Split the plant, or use longer periods."
                )

    def _by_period(self, main: Layout, column: str) -> None:
        if not (table := self._tables.get(column.capitalize())):
            return
        home = self._title(PERIODS.name if PERIODS.name in self._tables else "Demand")
        headers = period_columns(table, self._labels, self._faults, f" in {home}")
        if column == "demand":
            require_periods(table, self._labels, headers, self._faults)
        for row in table:
            key = main.keys[0]
            if is_total(row, key, self._names[key]) or not (owner := self._path_of(main, row)):
                continue
            path = (*owner, layout.field_of(column))
            if owner not in self._rows:
                text = f"'{owner[1]}' does not make '{owner[3]}'."
                self._faults.add(row[key], f"{text} Add that to {self._title(ROUTES.name)}.")
            elif self._is_new(path, row[main.keys[-1]]):
                cells = [row.under(h) if h else Cell(table.sheet, row.number, 0) for h in headers]
                if column == "demand" or not all(cell.empty for cell in cells):
                    self._cells[path] = [_or_usual(cell, self._cells[path]) for cell in cells]

    def _data(self) -> dict[str, Any]:
        numeric = (v for path, v in self._cells.items() if path[-1] not in layout.TEXT_FIELDS)
        numbers = Numbers(
            (cell for v in numeric for cell in (v if isinstance(v, list) else [v])), self._faults
        )

        def number(cell: Cell) -> float:
            value = numbers.read(cell)
            if value is None:
                return _STAND_IN
            return int(value) if value.is_integer() and abs(value) < 1e15 else value

        def in_period(path: FieldPath, cell: Cell, label: str) -> float:
            # Accounting formats show no demand as a dash.
            if path[-1] == "demand" and cell.written in ("", "-", "\u2013"):
                return 0
            if cell.empty:
                text = f"is empty. Give a number for period '{label}', or one for all periods."
                self._faults.append(f"{self._place(cell, path)}: {text}")
            return number(cell)

        data: dict[Any, Any] = {
            "name": self._path.resolve().name if self._path.is_dir() else self._path.stem
        }
        for path, source in self._cells.items():
            if len(path) > 1:
                entry = _nest(data, path[:2] if "failure" in path[2:3] else path[:-1])
                if path[0] == "lines" and len(path) == 3:
                    entry.setdefault("makes", {})
            if isinstance(source, list):
                pairs = zip(source, self._labels, strict=True)
                _nest(data, path[:-1])[path[-1]] = [in_period(path, *pair) for pair in pairs]
            elif not source.empty:
                is_text = path[-1] in layout.TEXT_FIELDS
                value = (self._faults.text(source) or "weibull") if is_text else number(source)
                _nest(data, path[:-1])[path[-1]] = value
        return data | self._horizon(data.get("periods"))

    def _horizon(self, stated: float | None) -> dict[str, Any]:
        count = len(self._labels)
        if stated not in (None, count):
            text = f"is {stated}, but the tables have {count} periods. Correct it, or clear it."
            self._faults.append(f"{self._locate(('periods',))}: {text}")
        numbered = self._labels == [str(t + 1) for t in range(count)]
        return {"periods": count, "period_labels": None if numbered else self._labels}

    def _title(self, table: str) -> str:
        return layout.file_name(table) if self._path.is_dir() else f"sheet {table}"

    def _locate(self, path: FieldPath) -> str:
        index = None
        if path and isinstance(last := path[-1], int):
            path, index = path[:-1], last
        if path == ("period_labels",) and index is not None:
            return self._rows[*path, self._labels[index]].place
        if path[0] == "products" and path[2:] == ("demand",) and index is None:
            source = self._cells[path]
            if isinstance(source, Cell) and source.empty:
                return f"{self._tables['Demand'].sheet.place}, a row for '{path[1]}'"
        if source := self._cells.get(path):  # type: ignore[assignment]
            return self._place(source[index or 0] if isinstance(source, list) else source, path)
        row = self._rows.get(path[:4]) or self._rows.get(path[:2])
        return row.place if row else str(self._path)

    @staticmethod
    def _place(cell: Cell, path: FieldPath) -> str:
        what = str(path[-1]).replace("_", " ").replace("pm ", "PM ")
        if len(path) > 2:
            what += f" of {path[3]} on {path[1]}" if len(path) == 5 else f" of {path[1]}"
        return f"{cell.place if cell.column else f'{cell.sheet.place}, row {cell.row}'} ({what})"


def _nest(data: dict[Any, Any], path: FieldPath) -> dict[Any, Any]:
    for key in path:
        data = data.setdefault(key, {})
    return data


def _or_usual(cell: Cell, usual: Cell | list[Cell] | None) -> Cell:
    """An empty period takes the one number that is given for all periods."""
    return usual if cell.empty and isinstance(usual, Cell) and not usual.empty else cell


def _in_order(headers: list[Cell]) -> list[Cell]:
    """Dates and the numbers 1 to N have an order of their own; other labels run left to right."""
    if all(isinstance(header.value, datetime) for header in headers):
        return sorted(headers, key=lambda header: str(header.value))
    texts, numbers = [h.text for h in headers], [str(t + 1) for t in range(len(headers))]
    if all(map(_ISO_DATE.fullmatch, texts)):
        return sorted(headers, key=lambda header: header.text)
    if set(texts) == set(numbers):
        start = int(texts[0]) - 1
        if texts != numbers[start:] + numbers[:start]:  # not a year of weeks from July to June
            return sorted(headers, key=lambda header: int(header.text))
    return headers
