"""Reads a plan in whichever form it was saved."""

from pathlib import Path

from pmplan._files.results import read_result
from pmplan._files.sheets.grid import is_workbook
from pmplan._problem.instance import Instance
from pmplan._problem.result import Result


def read_plan(path: Path, instance: Instance) -> Result:
    if not is_workbook(path):
        return read_result(path)
    from pmplan._files.plan_workbook import read_plan_workbook

    return read_plan_workbook(path, instance)
