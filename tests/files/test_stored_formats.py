import pytest

import pmplan
from pmplan._files.results import read_result


def test_stored_yaml_keeps_its_meaning(tins):
    assert list(tins.products) == ["007", "NO", "Crème"]
    assert tins.products["007"].demand == (1200, 0, 1500.5)
    assert tins.crews == (2, 0, 1)
    assert tins.lines["new"].failure.rate == 1


def test_stored_csv_folder_is_the_same_instance(stored, tins):
    assert pmplan.read(stored / "plant") == tins


def test_stored_result_keeps_its_cost(stored, tins):
    result = read_result(stored / "result.json")
    checked = pmplan.check(tins, result)
    assert (result.reliability, result.bound) == (0.9, 4000)
    assert checked.feasible
    assert checked.cost == pytest.approx(result.cost)
