"""Versions of libraries that would give a user a wrong result must not be installable."""

import tomllib
from datetime import time
from importlib.metadata import version
from pathlib import Path

import openpyxl
import pytest
from packaging.requirements import Requirement

import onemachine as om

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
ALLOWED = {x.name: x.specifier for x in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize(
    ("name", "barred"), [("python-calamine", "0.11.0"), ("highspy", "1.16.0"), ("numba", "1.0")]
)
def test_a_faulty_or_untested_version_is_barred(name, barred):
    assert barred not in ALLOWED[name]
    assert version(name) in ALLOWED[name]


def test_a_duration_in_an_east_asian_format(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["Job", "Duration (h)", "Due (h)"])
    sheet.append(["a", time(1, 30), 4])
    sheet["B2"].number_format = "h:mm"
    sheet["B2"]._style.numFmtId = 32  # Built in: h"時"mm"分".
    book.save(tmp_path / "jobs.xlsx")
    assert om.read(tmp_path / "jobs.xlsx").processing.tolist() == [1.5]
