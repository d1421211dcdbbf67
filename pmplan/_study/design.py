"""A study's design once it is read: its cells, their instances and their runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pmplan._study.questions import Questions
from pmplan._study.recipe import Recipe

Settings = Mapping[str, Any]
"""The keyword arguments of `pmplan.solve` for one run."""


@dataclass(frozen=True)
class Cell:
    """One level of each factor."""

    name: str
    levels: Mapping[str, str]
    recipe: Recipe
    replicates: int
    runs: Mapping[str, Settings]  # by label


@dataclass(frozen=True)
class Case:
    """One replicate of a cell: one instance."""

    cell: Cell
    replicate: int

    @property
    def name(self) -> str:
        return f"{self.cell.name}_{self.replicate:02d}"


@dataclass(frozen=True)
class Design:
    source: Path
    name: str
    description: str
    seed: int
    factors: Mapping[str, Sequence[str]]
    cells: Sequence[Cell]
    report: Questions

    @property
    def labels(self) -> list[str]:
        return list(self.cells[0].runs)

    @cached_property
    def cases(self) -> list[Case]:
        """Replicate by replicate, so that a study stopped early has something in every cell."""
        cases = [Case(cell, n + 1) for cell in self.cells for n in range(cell.replicates)]
        return sorted(cases, key=lambda case: case.replicate)
