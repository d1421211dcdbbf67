"""The look that all terminal output shares."""

from rich import box
from rich.console import Console
from rich.table import Table


def plain_console() -> Console:
    # Without markup and emoji, names such as [red] and :x: stay as they are.
    return Console(markup=False, emoji=False, highlight=False, soft_wrap=True)


def plain_table(first: str, *others: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(first, overflow="fold", no_wrap=False)
    for header in others:
        table.add_column(header, justify="right", overflow="fold")
    return table
