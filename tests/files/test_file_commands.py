import pytest

import pmplan
from pmplan._cli.files import convert, example
from pmplan._files.example import example_instance


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def test_example_and_convert_from_the_command_line(cli, tmp_path):
    assert cli("example", "plant.xlsx").returncode == 0
    assert cli("convert", "plant.xlsx", "tables").returncode == 0
    assert pmplan.read(tmp_path / "tables") == example_instance()
    assert cli("convert", "absent.xlsx", "tables").returncode == 2


@pytest.mark.parametrize("name", ["plant.yaml", "plant.xlsx", "plant"])
def test_example_never_overwrites(tmp_path, refusal, name):
    example(tmp_path / name)
    assert pmplan.read(tmp_path / name) == example_instance()
    assert "already exists" in refusal(tmp_path / name, example)


def test_example_has_a_plan_even_in_the_hardest_setting():
    result = pmplan.solve(example_instance(), method="sequential", reliability=0.95, gap=0.2)
    assert result.status == "feasible"


def test_convert_never_writes_over_its_input(tmp_path, folder, workbook):
    (tmp_path / "link.xlsx").symlink_to(workbook)
    before = contents(tmp_path)
    for source, target in [
        (workbook, workbook),
        (workbook, tmp_path / "link.xlsx"),
        (folder, folder / ".." / "plant"),
        (folder, folder / "demand.csv"),
    ]:
        with pytest.raises(pmplan.InputError, match="is an input"):
            convert(source, target)
    assert contents(tmp_path) == before


def test_convert_replaces_an_earlier_instance_and_nothing_else(folder, two_presses_path):
    (folder / "suppliers.csv").write_text("mine")
    (folder / "demand.csv").rename(folder / "Demand.CSV")
    convert(two_presses_path, folder)
    assert pmplan.read(folder) == pmplan.read(two_presses_path)
    assert (folder / "suppliers.csv").read_text() == "mine"


def test_convert_keeps_an_export_under_other_names(folder, two_presses_path):
    for file in list(folder.iterdir()):
        file.rename(folder / f"2026-{file.name}")
    before = contents(folder)
    convert(two_presses_path, folder)
    assert before.items() <= contents(folder).items()
    assert pmplan.read(folder) == pmplan.read(two_presses_path)


def test_convert_leaves_a_users_own_table_alone(tmp_path, two_presses_path):
    (tmp_path / "capacity.csv").write_text("mine")
    with pytest.raises(pmplan.InputError, match="holds no instance"):
        convert(two_presses_path, tmp_path)
    assert contents(tmp_path) == {tmp_path / "capacity.csv": b"mine"}


def test_convert_refuses_an_unknown_form(tmp_path, two_presses_path):
    with pytest.raises(pmplan.InputError, match=r"cannot be written as \.csv"):
        convert(two_presses_path, tmp_path / "plant.csv")
