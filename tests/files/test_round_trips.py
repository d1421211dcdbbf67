import tempfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pmplan
from pmplan._files.instances import write

FORMS = ["plant.yaml", "plant.xlsx", "plant"]
AWKWARD = [
    *("=1+1", "'=1+1", "@a", "-5", '="x"', "#N/A", "<script>", "|", "a;b", "a,b", '"', "'"),
    *("007", "7", "NO", "no", "null", "~", "<<", "1e3", "1.234", "2027-01-04", "é", "e\u0301"),
    *(" a", "a ", "a", "A", " ", "a\nb", "a\r\nb", "\t", "\0", "_x0041_", "sep=;", "日本"),
    *("Total", "notes", "product", "line", "unit", "week", "end of file", "[key]", "failure"),
    *("demand", "makes", "name"),
]
names = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=8)
amounts = st.floats(0, 1e12) | st.sampled_from([0.1 + 0.2, 1.234, 123.456, 1234, 1e-7])
positives = amounts.filter(bool)


@st.composite
def instances(draw):
    def distinct(size):
        return draw(st.lists(names, min_size=size, max_size=size, unique=True))

    def per_period(values=amounts):
        return values | st.lists(values, min_size=periods, max_size=periods)

    def entries(required, **optional):
        return draw(st.fixed_dictionaries(required, optional=optional))

    def line():
        routes = {
            name: entries(
                {"unit_time": amounts},
                unit_cost=per_period(),
                setup_cost=per_period(),
                setup_time=amounts,
            )
            for name in draw(st.lists(st.sampled_from(list(products)), unique=True))
        }
        fields = entries({"capacity": per_period()}, age=amounts, max_products=st.integers(0, 3))
        if kind := draw(st.sampled_from([None, "weibull scale", "gamma scale", "gamma rate"])):
            law, size = kind.split()
            fields["failure"] = {"distribution": law} | entries(
                {"shape": positives, size: positives}
            )
            upkeep = ("pm_cost", "pm_time", "repair_cost", "repair_time")
            fields |= entries(dict.fromkeys(upkeep, amounts))
        return fields | {"makes": routes}

    periods = draw(st.integers(1, 3))
    products = {
        name: entries(
            {"demand": per_period(), "holding_cost": per_period()},
            opening_stock=amounts,
            backlog_cost=per_period(),
            unit=names,
        )
        for name in distinct(draw(st.integers(1, 3)))
    }
    labels = distinct(periods)
    labelled = draw(st.booleans()) and labels != ["1", "2", "3"][:periods]
    return pmplan.Instance(
        periods=periods,
        period_labels=labels if labelled else None,
        products=products,
        lines={name: line() for name in distinct(draw(st.integers(1, 2)))},
        **entries(
            {"name": names},
            period_length=positives,
            currency=names,
            time_unit=names,
            crews=per_period(st.integers(0, 3)),
        ),
    )


def written_and_read(instance, form):
    with tempfile.TemporaryDirectory() as folder:
        write(instance, Path(folder, form))
        return pmplan.read(Path(folder, form))


def awkward_plant(names):
    return pmplan.Instance(
        periods=len(names),
        period_labels=names,
        products={n: {"demand": [1] * len(names), "holding_cost": 1, "unit": n} for n in names},
        lines={n: {"capacity": 1, "makes": {n: {"unit_time": 1}}} for n in names},
    )


@pytest.mark.parametrize("form", FORMS)
@given(instance=instances())
def test_nothing_is_lost_not_even_the_order(form, instance):
    assert written_and_read(instance, form).model_dump_json() == instance.model_dump_json()


@pytest.mark.parametrize("form", FORMS)
def test_awkward_names_survive_in_every_role(form):
    instance = awkward_plant(AWKWARD)
    assert written_and_read(instance, form) == instance


def test_names_never_become_formulas(tmp_path):
    instance = awkward_plant(["=1+1"])
    write(instance, tmp_path / "plant.xlsx")
    write(instance, tmp_path / "plant")
    cell = openpyxl.load_workbook(tmp_path / "plant.xlsx")["Products"]["A4"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "\n'=1+1,'=1+1," in (tmp_path / "plant" / "products.csv").read_text("utf-8")


@pytest.mark.parametrize("form", FORMS)
def test_known_cases_survive(cases, form):
    instance = pmplan.read(cases / "plant-everything.yaml")
    assert written_and_read(instance, form) == instance
