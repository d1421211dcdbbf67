"""Lays an instance out as tables, and writes them as a workbook or as CSV files."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pmplan._errors import InputError
from pmplan._files.disk import replacing
from pmplan._files.instance_sheets import layout, notes
from pmplan._files.instance_sheets.layout import LINES, PERIODS, PRODUCTS, ROUTES, SETTINGS, Layout
from pmplan._files.sheets.cells import MAX_SHEET_CELLS
from pmplan._files.sheets.csv_file import csv_text
from pmplan._files.sheets.grid import csv_files
from pmplan._files.sheets.periods import period_header
from pmplan._files.sheets.xlsx_writer import Page, Styled, write_workbook
from pmplan._problem.instance import Instance, period_labels

_Entry = tuple[tuple[str, ...], dict[str, Any]]  # the names that start a row, and its fields
_ONLY_IF_USED = ("demand", "rate")


def write_instance_workbook(instance: Instance, path: Path) -> None:
    rows = [[Styled(topic, "strong"), Styled(text, "prose")] for topic, text in notes.GUIDE]
    guide = Page("Read me", notes.GUIDE_NOTE, ["topic", "what to know"], rows)
    write_workbook(path, [guide, *_checked_pages(instance, path)])


def write_instance_folder(instance: Instance, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder, or end the name in .yaml or .xlsx.")
    pages = _checked_pages(instance, folder)
    earlier = _earlier_tables(folder)
    written = []
    # Every file is complete before the first one takes its place.
    with ExitStack() as stack:
        for page in pages:
            written.append(folder / layout.file_name(page.name))
            rows: Any = [page.header, *page.rows]
            scratch = stack.enter_context(replacing(written[-1]))
            scratch.write_text(csv_text(rows), encoding="utf-8", newline="")
    for file in earlier:
        try:
            # Where letter case is ignored, Demand.csv has just become demand.csv.
            if not any(file.samefile(new) for new in written):
                file.unlink()
        except OSError as error:
            raise InputError(
                f"{file}: is out of date, and cannot be removed ({error.strerror}). Remove it."
            ) from None


def _earlier_tables(folder: Path) -> list[Path]:
    """The files of the instance that is being replaced, which would otherwise mix with the new."""
    files = csv_files(folder) if folder.is_dir() else []
    # Files with a prefix stay: the plain names that are written now take precedence.
    keys = {file.name: layout.table_key(file.stem) for file in files}
    tables = [file for file in files if keys[file.name] in map(layout.table_key, layout.TABLES)]
    if tables and not set(map(layout.table_key, layout.REQUIRED)) <= set(keys.values()):
        raise InputError(
            f"{folder}: holds no instance, but its {tables[0].name} would be replaced or read as "
            "part of one. Choose another folder, or move that file."
        )
    return tables


def _checked_pages(instance: Instance, path: Path) -> list[Page]:
    pages = list(_pages(instance))
    cells = sum(len(page.header) * (len(page.rows) + 1) for page in pages)
    if cells > MAX_SHEET_CELLS:
        raise InputError(
            f"{path}: would have {cells:,} cells; the limit is {MAX_SHEET_CELLS:,}. Write YAML."
        )
    return pages


def _pages(instance: Instance) -> Iterator[Page]:
    data, labels = instance.model_dump(), period_labels(instance)
    settings = [
        [name, _single(data[layout.field_of(name)]), note]
        for name, note in notes.SETTING_NOTES.items()
    ]
    yield _page(SETTINGS.name, SETTINGS, ["value", "notes"], settings)
    crews = instance.crews if isinstance(instance.crews, tuple) else [None] * instance.periods
    yield _page(PERIODS.name, PERIODS, PERIODS.columns, list(zip(labels, crews, strict=True)))
    lines = data["lines"].items()
    routes = [((name, made), r) for name, line in lines for made, r in line["makes"].items()]
    yield from _tables(PRODUCTS, [((name,), p) for name, p in data["products"].items()], labels)
    yield from _tables(LINES, [((name,), v | (v["failure"] or {})) for name, v in lines], labels)
    yield from _tables(ROUTES, routes, labels)


def _tables(main: Layout, entries: Sequence[_Entry], labels: Sequence[str]) -> Iterator[Page]:
    """The table of single numbers, then one for each field that varies by period."""
    values = {c: [fields.get(layout.field_of(c)) for _, fields in entries] for c in main.columns}
    columns = [
        column
        for column in main.columns
        if column not in _ONLY_IF_USED or any(_single(v) is not None for v in values[column])
    ]
    rows = [
        [*names, *(_single(values[c][n]) for c in columns)] for n, (names, _) in enumerate(entries)
    ]
    yield _page(main.name, main, columns, rows)
    for column in main.by_period:
        pairs = zip(entries, values[column], strict=True)
        rows = [[*names, *value] for (names, _), value in pairs if isinstance(value, tuple)]
        if rows or column == "demand":
            yield _page(column.capitalize(), main, list(map(period_header, labels)), rows)


def _page(name: str, main: Layout, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Page:
    return Page(name, notes.NOTES[name], [*main.keys, *columns], rows, len(main.keys))


def _single(value: Any) -> Any:
    return None if isinstance(value, tuple) else value
