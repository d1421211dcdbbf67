"""Which tables an instance has, and which field each column holds."""

import re
from collections.abc import Iterable
from pathlib import PurePath
from typing import NamedTuple

from pmplan._files.sheets.periods import ALIASES


class Layout(NamedTuple):
    name: str
    keys: tuple[str, ...]  # the columns that name a row
    columns: tuple[str, ...] = ()  # a field's name, with spaces
    by_period: tuple[str, ...] = ()  # those columns that may have a table of their own


SETTINGS = Layout("Settings", ("setting",), ("value",))
PERIODS = Layout("Periods", ("period",), ("crews",))
PRODUCTS = Layout(
    "Products",
    ("product",),
    ("unit", "demand", "opening stock", "holding cost", "backlog cost"),
    ("demand", "holding cost", "backlog cost"),
)
FAILURE_COLUMNS = ("distribution", "shape", "scale", "rate")
_UPKEEP_COLUMNS = ("age", "PM cost", "PM time", "repair cost", "repair time")
LINES = Layout(
    "Lines",
    ("line",),
    ("capacity", *FAILURE_COLUMNS, *_UPKEEP_COLUMNS, "max products"),
    ("capacity",),
)
ROUTES = Layout(
    "Routes",
    ("line", "product"),
    ("unit time", "setup time", "unit cost", "setup cost"),
    ("unit cost", "setup cost"),
)
SETTING_NAMES = ("name", "currency", "time unit", "period length", "crews", "periods", "format")
TEXT_FIELDS = ("name", "currency", "time_unit", "unit", "distribution")

COLUMN_ALIASES = ALIASES | {
    "failure": "distribution",
    "failure distribution": "distribution",
    "periods": "period",
    "label": "period",
    "week": "period",
    "month": "period",
    "initial stock": "opening stock",
    "uom": "unit",
}
_MAIN = (SETTINGS, PERIODS, PRODUCTS, LINES, ROUTES)
HEADERS = (*(name for table in _MAIN for name in table.keys + table.columns), *COLUMN_ALIASES)
TABLES = (
    *(table.name for table in _MAIN),
    *(column.capitalize() for table in _MAIN for column in table.by_period),
)
REQUIRED = ("Products", "Demand", "Lines", "Routes")


def field_of(column: str) -> str:
    return column.lower().replace(" ", "_")


def file_name(table: str) -> str:
    return f"{field_of(table)}.csv"


def table_key(name: str) -> str:
    """Singular or plural, in any letter case and with any spacing."""
    return re.sub(r"[\W_]", "", name.casefold()).replace("ies", "y").removesuffix("s")


def file_keys(files: Iterable[str]) -> dict[str, str]:
    """Each file's table key, without the 'plant - ' that an export puts before every sheet."""
    stems = {file: PurePath(file).stem.strip().casefold() for file in files}
    prefixes = [
        stem.removesuffix("products") for stem in stems.values() if stem.endswith("products")
    ]
    if "product" in map(table_key, stems.values()):
        # Beside plain names, a set with a prefix is another instance.
        others = tuple(filter(None, prefixes))
        return {
            file: table_key(stem)
            for file, stem in stems.items()
            if not stem.startswith(others) or table_key(stem) in map(table_key, TABLES)
        }
    prefix = prefixes[0] if len(prefixes) == 1 else ""
    return {file: table_key(stem.removeprefix(prefix)) for file, stem in stems.items()}
