import json
import subprocess
import sys

import openpyxl
import pytest


def test_plan_then_check(cli, tmp_path, two_presses_path):
    outputs = ("--json", "plan.json", "--xlsx", "plan.xlsx", "--html", "plan.html")
    done = cli("plan", two_presses_path, *outputs)
    assert done.returncode == 0
    for expected in ("6,388.58", "Proven gap: 0.00%", "press-1  1, 4", "bracket 60", "Saving"):
        assert expected in done.stdout
    assert "press-1" in (tmp_path / "plan.html").read_text()
    assert "Production" in openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    assert cli("check", two_presses_path, "plan.xlsx").returncode == 0

    result = json.loads((tmp_path / "plan.json").read_text())
    assert (result["format"], result["method"], result["status"]) == (1, "search", "optimal")
    edited = {"maintenance": {"press-1": [1], "press-2": [1, 4]}, "cost": result["cost"]}
    (tmp_path / "plan.json").write_text(json.dumps(edited | {"production": result["production"]}))
    done = cli("check", two_presses_path, "plan.json")
    assert done.returncode == 0 and "255.00 more" in done.stdout
    done = cli("check", two_presses_path, "plan.json", "--reliability", "0.99")
    assert done.returncode == 1 and "over capacity" in done.stdout


def test_no_plan_exits_3_and_still_writes_json(cli, tmp_path, two_presses_path):
    text = two_presses_path.read_text().replace("[60, 80,", "[600, 80,")
    (tmp_path / "rush.yaml").write_text(text.replace("bracket", '"[red]x"'))
    done = cli("plan", "rush.yaml", "--json", "plan.json")
    assert done.returncode == 3 and "[red]x falls short" in done.stdout
    assert json.loads((tmp_path / "plan.json").read_text())["shortages"][0]["period"] == 1


@pytest.mark.parametrize(
    ("options", "message"), [(["--json", "own.yaml"], "is an input"), (["--gap", "-1"], "--gap")]
)
def test_bad_input_exits_2_and_loses_nothing(cli, tmp_path, two_presses_path, options, message):
    (tmp_path / "own.yaml").write_text(two_presses_path.read_text())
    done = cli("plan", "own.yaml", *options)
    assert done.returncode == 2 and message in done.stderr
    assert (tmp_path / "own.yaml").read_text() == two_presses_path.read_text()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "pmplan", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pulp", "highspy", "pandas", "matplotlib", "numba", "scipy"}
