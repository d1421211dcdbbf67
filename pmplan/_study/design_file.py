"""Finds a design file and reads what it states."""

import itertools
import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, field_validator

from pmplan._errors import InputError, suggest
from pmplan._files.yaml_text import load_yaml
from pmplan._problem.validation import Strict, in_file, validate
from pmplan._study.questions import FileName, Questions

DESIGN_FORMAT = 1
MAX_INSTANCES = 100_000
_INHERITED = ("seed", "replicates", "factors", "exceptions")

Replicates = Annotated[int, Field(ge=1, le=MAX_INSTANCES)]


class RunEntry(Strict):
    """The solver options stay as written, since `solve`'s own model checks them."""

    method: str
    label: FileName | None = None
    policy: Any = None
    solver: Any = None
    time_limit: Any = None
    gap: Any = None
    last_cycle: Any = None


class Special(Strict):
    """Settings for the cells that have all the levels in `when`."""

    when: Annotated[dict[str, str], Field(min_length=1)]
    set: dict[str, Any]


class DesignFile(Strict):
    format: int = DESIGN_FORMAT
    name: FileName | None = None
    description: str = ""
    based_on: str | None = None
    seed: Annotated[int, Field(ge=0)]
    replicates: Replicates
    generator: dict[str, Any]
    factors: dict[str, Any] = Field(default={})
    exceptions: tuple[Special, ...] = ()
    runs: Annotated[tuple[RunEntry, ...], Field(min_length=1, max_length=100)]
    report: Questions = Questions()

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if value != DESIGN_FORMAT:
            raise ValueError(
                f"is {value}, and designs have format {DESIGN_FORMAT}. Upgrade pmplan."
            )
        return value

    @field_validator("runs", mode="before")
    @classmethod
    def _bare_methods(cls, value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return [{"method": run} if isinstance(run, str) else run for run in value]


def shipped_designs() -> dict[str, Path]:
    """A wheel holds them inside the package; a checkout has them beside it."""
    package = Path(__file__).parent.parent
    folder = package / "_configs" if (package / "_configs").is_dir() else package.parent / "configs"
    paths = sorted(folder.glob("*.yaml"))
    return {path.stem: path for path in paths if b"\nruns:" in path.read_bytes()}


def find_design(name: str, asked_by: Path | None = None) -> Path:
    """The file of that name, else the shipped design. `based_on` looks beside its own file."""
    folder = asked_by.parent if asked_by else Path()
    for path in (folder / name, folder / f"{name}.yaml"):
        # Unlike Path.is_file, this answers False for a name that is too long.
        if os.path.isfile(path) and not (asked_by and path.samefile(asked_by)):  # noqa: PTH113
            return path
    shipped = shipped_designs()
    if found := shipped.get(name.removesuffix(".yaml")):
        return found
    place = f"{asked_by}: based_on: {name}" if asked_by else name
    fix = suggest(Path(name).stem, shipped)
    raise InputError(f"{place}: is neither a design file nor a shipped design. {fix}")


def read_design_file(path: Path, above: tuple[Path, ...] = ()) -> DesignFile:
    data = load_yaml(path)
    if isinstance(data, dict):
        if isinstance(data.get("lines"), dict) and "generator" not in data:
            raise InputError(f"{path}: is an instance, not a design. Use `pmplan plan` for it.")
        if isinstance(data.get("based_on"), str):
            data = _inherit(data, path, above)
    return validate(DesignFile, data, in_file(path))


def _inherit(data: dict[str, Any], path: Path, above: tuple[Path, ...]) -> dict[str, Any]:
    """A design takes its instances from its base, but never its runs or its report."""
    if path.resolve() in above:
        raise InputError(f"{path}: based_on: leads back to this file. Break the circle.")
    base = read_design_file(find_design(data["based_on"], path), (*above, path.resolve()))
    own = data.get("generator") or {}
    generator = base.generator | own if isinstance(own, dict) else own
    if isinstance(own, dict) and "factors" not in data:
        for key, (factor, levels) in itertools.product(own, base.factors.items()):
            if key == factor or _every_level_sets(levels, key):
                raise InputError(
                    f"{path}: generator.{key}: would have no effect, as the factor '{factor}' of "
                    f"'{data['based_on']}' sets it. Give this design its own 'factors'."
                )
    return {key: getattr(base, key) for key in _INHERITED} | data | {"generator": generator}


def _every_level_sets(levels: Any, key: str) -> bool:
    named = levels.values() if isinstance(levels, dict) else [None]
    return all(isinstance(level, dict) and key in level for level in named)
