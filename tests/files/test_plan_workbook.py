import shutil
import subprocess
from dataclasses import replace
from functools import partial

import openpyxl
import pytest

import pmplan
from pmplan._files.plan_workbook import read_plan_workbook, write_plan_workbook
from pmplan._files.results import read_result
from pmplan._problem.result import Shortage


@pytest.fixture(scope="module")
def result(stored):
    return read_result(stored / "result.json")


@pytest.fixture
def plan(tmp_path, tins, result):
    write_plan_workbook(tmp_path / "plan.xlsx", tins, result)
    return tmp_path / "plan.xlsx"


def edit(path, sheet, **cells):
    book = openpyxl.load_workbook(path)
    for address, value in cells.items():
        book[sheet][address] = value
    book.save(path)


def test_plan_and_rules_read_back(tmp_path, tins, result):
    lots = (*result.plan.production, pmplan.Lot("bench", "NO", 2, 0.1 + 0.2))
    result = replace(result, policy="cyclic", last_cycle="full")
    result = replace(result, plan=replace(result.plan, production=lots))
    write_plan_workbook(tmp_path / "plan.xlsx", tins, result)
    back = read_plan_workbook(tmp_path / "plan.xlsx", tins)
    assert set(back.plan.production) == set(lots)
    assert back.plan.maintenance == result.plan.maintenance
    for field in ("cost", "policy", "last_cycle", "reliability", "method"):
        assert getattr(back, field) == getattr(result, field)


def test_sheets_show_stock_and_load(plan):
    book = openpyxl.load_workbook(plan)
    assert book.sheetnames == ["Summary", "Production", "Maintenance", "Stock", "Line load"]
    stock, load = list(book["Stock"].values), list(book["Line load"].values)
    assert stock[2][:6] == ("product", "unit", "opening", "Jan", "Feb", "Mar")
    assert stock[4][:6] == ("NO", None, 0, 40, 0, 0)
    assert load[4][:3] == ("old", "Production", 50)
    assert sum(row[2] or 0 for row in load[4:9]) == pytest.approx(160)


def test_an_edit_has_its_cost(plan, tins):
    edit(plan, "Maintenance", D5=" x ")
    edit(plan, "Production", A9="NEW", B9="NO", E9=40, D5=40)
    back = read_plan_workbook(plan, tins)
    checked = pmplan.check(tins, back)
    assert checked.feasible
    assert checked.cost - back.cost == pytest.approx(100 + 20 - 40)  # a PM, a setup, less stock


def test_an_edit_can_break_the_plan(plan, tins):
    edit(plan, "Maintenance", C4="PM")
    edit(plan, "Production", F4=None)
    violations = pmplan.check(tins, read_plan_workbook(plan, tins)).violations
    assert len(violations) == 2
    assert "007 is short" in violations[0]
    assert "crews" in violations[1]


def test_unreadable_edits_come_at_once(plan, tins, refusal):
    edit(plan, "Production", D4="=500*2", F4=-1, B6="Creme")
    edit(plan, "Maintenance", B4="maybe", D3="Apr")
    message = refusal(plan, partial(read_plan_workbook, instance=tins))
    for text in (
        "Production, cell D4: holds a formula",
        "Production, cell F4: -1 is too small",
        "Did you mean 'Crème'?",
        "Maintenance, cell B4: 'maybe' is not a PM mark",
        "Maintenance, cell D3: 'Apr' is not a period",
    ):
        assert text in message


def test_an_instance_is_no_plan(workbook, tins, refusal):
    assert "no sheet 'Production'" in refusal(workbook, partial(read_plan_workbook, instance=tins))


def test_without_a_plan_the_shortages_are_listed(tmp_path, tins):
    short = [Shortage("NO", 2, 12.5)]
    result = pmplan.Result(method="pgmp", policy="general", status="infeasible", shortages=short)
    write_plan_workbook(tmp_path / "plan.xlsx", tins, result)
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Shortages"].values)
    assert rows[3][:3] == ("NO", "Feb", 12.5)
    assert read_plan_workbook(tmp_path / "plan.xlsx", tins).plan is None


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_both_workbooks_survive_libreoffice(tmp_path, workbook, plan, tins, result):
    edit(workbook, "Demand", B4="=600*2")
    profile, saved = (tmp_path / "profile").as_uri(), tmp_path / "saved"
    command = ["soffice", f"-env:UserInstallation={profile}", "--headless", "--convert-to", "xlsx"]
    subprocess.run([*command, "--outdir", saved, workbook, plan], check=True, timeout=200)
    assert pmplan.read(saved / workbook.name) == tins
    checked = pmplan.check(tins, read_plan_workbook(saved / plan.name, tins))
    assert checked.feasible
    assert checked.cost == pytest.approx(result.cost)
