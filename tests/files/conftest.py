import shutil
from pathlib import Path

import pytest

import pmplan
from pmplan._files.instances import write


@pytest.fixture(scope="session")
def stored():
    """Files of format 1. They must open for ever, so never write them again."""
    return Path(__file__).parent / "format1"


@pytest.fixture(scope="session")
def tins(stored):
    return pmplan.read(stored / "plant.yaml")


@pytest.fixture
def folder(stored, tmp_path):
    return shutil.copytree(stored / "plant", tmp_path / "plant")


@pytest.fixture
def workbook(tins, tmp_path):
    write(tins, tmp_path / "plant.xlsx")
    return tmp_path / "plant.xlsx"


@pytest.fixture
def refusal():
    """The message with which a reader refuses a file."""

    def message(path, reader=pmplan.read):
        with pytest.raises(pmplan.InputError) as caught:
            reader(path)
        return str(caught.value)

    return message
