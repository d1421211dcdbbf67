"""Reads and writes an instance in whichever form its path names."""

import os
from pathlib import Path

from pmplan._files.disk import write_text
from pmplan._files.yaml_text import dump_yaml, load_yaml
from pmplan._problem.instance import Instance, build_instance
from pmplan._problem.validation import in_file


def read(path: str | os.PathLike[str]) -> Instance:
    """Read an instance file. Raises InputError, with every fault that it finds."""
    source = Path(path)
    data = load_yaml(source)
    if isinstance(data, dict) and data.get("name") is None:
        data["name"] = source.stem
    return build_instance(data, in_file(source))


def instance_yaml(instance: Instance) -> str:
    head = {"format": instance.format, "name": instance.name}
    return dump_yaml(head | instance.model_dump(exclude_defaults=True))


def write(instance: Instance, path: Path) -> None:
    write_text(path, instance_yaml(instance))
