"""A plan as a workbook, which can be edited and read back."""

from pmplan._files.plan_sheets.reader import read_plan_workbook
from pmplan._files.plan_sheets.writer import write_plan_workbook

__all__ = ["read_plan_workbook", "write_plan_workbook"]
