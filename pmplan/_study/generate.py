"""Brings a folder's instances in line with its design."""

from tqdm import tqdm

from pmplan._errors import InputError
from pmplan._files.instances import write
from pmplan._study.design import Case, Design
from pmplan._study.folder import (
    Entry,
    Folder,
    Manifest,
    content_digest,
    locked,
    read_manifest,
    recipe_digest,
    write_manifest,
)
from pmplan._study.generator import draw_feasible


def generate(design: Design, folder: Folder) -> tuple[int, int]:
    """Returns how many instances were written, and the redraws behind all of the design's."""
    with locked(folder):
        manifest = read_manifest(design, folder) or Manifest(design=design.name, instances={})
        present = {path.stem: path for path in folder.instances.glob("*.yaml")}
        if foreign := sorted(present.keys() - manifest.instances.keys()):
            raise InputError(
                f"{present[foreign[0]]}: was not generated from this design. Move it away, or "
                "choose another folder with --out."
            )
        needed = [case for case in design.cases if not _is_current(design, folder, manifest, case)]
        # Claim the names first, so that what a killed run has written is not taken as foreign.
        manifest.instances = dict.fromkeys(case.name for case in needed) | manifest.instances
        write_manifest(folder, manifest)
        try:
            for case in tqdm(needed, "Generating", unit="instance", delay=1, disable=None):
                manifest.instances[case.name] = _write_instance(design, folder, case)
            wanted = {case.name: manifest.instances[case.name] for case in design.cases}
            for name in present.keys() - wanted.keys():
                present[name].unlink()
            manifest.instances = wanted
        finally:
            write_manifest(folder, manifest)
    return len(needed), sum(entry.redraws for entry in wanted.values() if entry)


def _is_current(design: Design, folder: Folder, manifest: Manifest, case: Case) -> bool:
    entry, path = manifest.instances.get(case.name), folder.instance(case.name)
    if entry is None or not path.is_file():
        return False
    return (entry.recipe, entry.content) == (recipe_digest(design, case), content_digest(path))


def _write_instance(design: Design, folder: Folder, case: Case) -> Entry:
    try:
        instance, redraws = draw_feasible(case.cell.recipe, design.seed, case.replicate, case.name)
    except InputError as error:
        raise InputError(f"{design.source}: generator: {error.problems[0]}") from None
    path = folder.instance(case.name)
    write(instance, path)
    return Entry(recipe=recipe_digest(design, case), content=content_digest(path), redraws=redraws)
