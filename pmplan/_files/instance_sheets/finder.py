"""Finds an instance's tables among a workbook's sheets or a folder's files."""

from difflib import get_close_matches
from pathlib import Path

from pmplan._errors import InputError
from pmplan._files.instance_sheets.layout import (
    HEADERS,
    REQUIRED,
    TABLES,
    file_keys,
    file_name,
    table_key,
)
from pmplan._files.sheets.grid import Faults, Sheet, open_sheets


def find_sheets(path: Path, faults: Faults) -> dict[str, Sheet]:
    """The sheets by table name. Others are the user's own, unless they look misspelt."""
    loaders, in_folder = open_sheets(path, HEADERS), path.is_dir()
    kind = "file" if in_folder else "sheet"
    keys = file_keys(loaders) if in_folder else {name: table_key(name) for name in loaders}
    own = {key: name for name, key in keys.items() if key not in map(table_key, TABLES)}
    sheets = {}
    for table in TABLES:
        wanted = file_name(table) if in_folder else table
        found = [name for name, key in keys.items() if key == table_key(table)]
        if len(found) > 1:
            faults.append(f"{path}: '{found[0]}' and '{found[1]}' are the same table. Keep one.")
        elif found:
            try:
                sheets[table] = loaders[found[0]]()
            except InputError as error:
                faults.extend(error.problems)
        elif near := get_close_matches(table_key(table), own, n=1, cutoff=0.75):
            faults.append(
                f"{path}: '{own[near[0]]}' is not a known {kind}. Did you mean '{wanted}'? "
                f"If the {kind} is your own, give it a name that is less alike."
            )
        elif table in REQUIRED:
            faults.append(
                f"{path}: has no {kind} '{wanted}'. Add it; `pmplan example` shows the layout."
            )
    return sheets
