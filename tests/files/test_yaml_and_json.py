import json

import pytest

import pmplan
from pmplan._files import disk
from pmplan._files.results import read_result, result_to_dict, write_json

SMALL = """\
periods: 2
products:
  NO: {demand: [1, 2], holding_cost: 1e-4}
lines:
  010: {capacity: 010, makes: {NO: {unit_time: 1}}}
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "small.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "small.yaml"

    return save


def test_codes_stay_text_and_numbers_are_decimal(saved):
    instance = pmplan.read(saved(SMALL))
    assert instance.name == "small"
    assert instance.products["NO"].holding_cost == 1e-4
    assert instance.lines["010"].capacity == 10


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_windows_line_ends(saved, encoding):
    text = f"name: Crème\n{SMALL}".replace("\n", "\r\n")
    assert pmplan.read(saved(text, encoding)).name == "Crème"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Завод", "cp1251"), ("Wkładka", "cp1250"), ("工厂", "gbk"), ("ライン", "cp932")],
)
def test_an_unknown_code_page_is_named_not_garbled(saved, refusal, monkeypatch, name, encoding):
    path = saved(f"{SMALL}name: {name}", encoding)
    monkeypatch.setattr(disk, "_code_page", lambda: "cp1252")
    assert "line 6: the file is not UTF-8" in refusal(path)
    monkeypatch.setattr(disk, "_code_page", lambda: encoding)
    assert pmplan.read(path).name == name


def test_anchors_and_merges(saved):
    text = SMALL.replace("010: {", "010: &line {") + "  twin: {<<: *line, capacity: 5}\n"
    lines = pmplan.read(saved(text)).lines
    assert (lines["twin"].capacity, lines["twin"].makes) == (5, lines["010"].makes)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[1, 2]", "[1, 2", "line 3: is not valid YAML"),
        ("holding_cost", "holdingcost", "Did you mean 'holding_cost'?"),
        ("periods: 2", "periods: 2\nperiods: 3", "line 2: 'periods' is repeated"),
        ("[1, 2]", "[1, 2, 3]", "products.NO.demand: has 3 values for 2 periods"),
        ("[1, 2]", "[1, -2]", "products.NO.demand, entry 2: '-2' is too small"),
        ("1e-4", "inf", "is not finite"),
        ("1e-4", ".nan", "is not a number"),
        ("1e-4", "1e300", "is too large"),
        ("periods: 2", "periods: 1000000000", "is too large. Use 1000 or less"),
        ("periods: 2", "periods: 2\nformat: 2", "reads format 1, not 2"),
        ("{NO: {unit", "{NOO: {unit", "Did you mean 'NO'?"),
        ("[1, 2]", "*absent", "*absent is not defined"),
        ("[1, 2]", "[" * 500 + "]" * 500, "nested more than 20 levels"),
        (SMALL, "", "holds 0 YAML documents"),
        (SMALL, "- 1", "should be a set of 'key: value' entries"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_yaml_is_named_with_its_file(saved, refusal, old, new, expected):
    message = refusal(saved(SMALL.replace(old, new)))
    assert "small.yaml" in message
    assert expected in message


@pytest.mark.parametrize(("width", "expected"), [(10, "aliases expand"), (1, "nested more than")])
def test_aliases_cannot_outgrow_the_limits(saved, refusal, width, expected):
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * width)}]" for n in range(30)]
    assert expected in refusal(saved("\n".join(["a0: &a0 1", *levels])))


@pytest.mark.parametrize("reader", [pmplan.read, read_result])
def test_missing_and_oversized_files(tmp_path, saved, refusal, monkeypatch, reader):
    assert "no such file" in refusal(tmp_path / "absent.yaml", reader)
    monkeypatch.setattr(disk, "MAX_FILE_BYTES", 10)
    assert "larger than the limit" in refusal(saved(SMALL), reader)


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    disk.write_text(tmp_path / "out", "earlier")
    with pytest.raises(KeyboardInterrupt), disk.replacing(tmp_path / "out") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_result_survives_json(stored, tmp_path):
    result = read_result(stored / "result.json")
    write_json(tmp_path / "result.json", result_to_dict(result))
    assert read_result(tmp_path / "result.json") == result


def test_a_result_needs_only_its_plan(saved):
    lot = {"line": 10, "product": "NO", "period": 1, "quantity": 3, "colour": "red"}
    text = json.dumps({"production": [lot], "maintenance": {}, "author": "me"})
    assert read_result(saved(text, "utf-16")).plan.production == (pmplan.Lot("10", "NO", 1, 3),)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"format": 1,', '"format": 1', "line 2: is not valid JSON"),
        ('"format": 1', '"format": 2', "format: 2 is not allowed"),
        ('"format": 1', '"cost": 1', "'cost' is repeated"),
        ('"production"', '"lots"', "production: is missing"),
        ("1000.0", "NaN", "is not finite"),
        ("1000.0", '"many"', "'many' is not a number"),
        ("1000.0", "9" * 5000, "thousands of digits"),
        ("[1]", "[1.5]", "is not a whole number"),
        ("[1]", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_json_is_named(stored, saved, refusal, old, new, expected):
    text = (stored / "result.json").read_text("utf-8").replace(old, new)
    assert expected in refusal(saved(text), read_result)
