import tomllib
from pathlib import Path

import pytest

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["gunicorn", "psycopg", "sippy", "spyne", "zeep"])
def test_a_library_whose_inner_parts_we_use_has_an_upper_bound(name):
    project = PROJECT["project"]
    needed = project["dependencies"] + project["optional-dependencies"]["exchange"]
    [requirement] = [each for each in needed if each.startswith(name)]
    assert "<" in requirement or "==" in requirement
