import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli.isup import isup
from tests.support.isup import number_parameter

MANUAL = Path(__file__).parents[3] / "docs" / "signalling.md"


def run(*arguments):
    return CliRunner().invoke(isup, arguments)


def test_example_in_the_manual_is_true():
    manual = MANUAL.read_text(encoding="utf-8")
    result = run(*shlex.split(re.search(r"\$ izs-gateway isup (.*)", manual)[1]))
    assert json.loads(result.stdout) == json.loads(re.search(r"```json([^`]*)", manual)[1])


def test_called_number_tells_an_imei_from_an_esn():
    calling = ("--calling", number_parameter("350000112200000").hex())
    at_o2 = ("--called", number_parameter("123451122").hex())
    assert json.loads(run(*calling).stdout)["calling"]["kind"] == "ESN"
    assert json.loads(run(*calling, *at_o2).stdout)["calling"]["kind"] == "IMEI"


def test_the_call_back_gives_both_parameters():
    caller = number_parameter("420601000001", nature=4, second=0x17)
    back = json.loads(run("--call-back", caller.hex()).stdout)["call_back"]
    assert (back["called"]["hex"], back["calling"]["hex"]) == (
        "04 10 24 60 10 00 00 10",
        "83 13 11 02",
    )


def test_only_what_was_given_is_printed():
    decoded = json.loads(run("--category", "").stdout)
    assert list(decoded) == ["category"]
    assert decoded["category"]["service"] == "112"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--called", "03 10 2x"), "--called: octet 3"),
        (("--called", "83 10 11 02"), "--called: octet 4"),
        (("--calling", "83 13 21 43"), "--calling: octet 4"),
        (("--category", "2e 01 01"), "--category: octet 2"),
        (("--call-back", "03 0b"), "--call-back: octet 3"),
        ((), "at least one"),
    ],
)
def test_mistake_names_the_option_and_the_octet(arguments, message):
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
