import pytest

from gateway.centre.sms.templates import fill, parameters_of
from gateway.common.errors import Refusal


def test_parameters_are_listed_once_in_order():
    assert parameters_of("{ulice} {číslo}, opakuji {ulice} {} { x }") == ["ulice", "číslo"]


def test_a_value_is_never_read_as_a_parameter_or_a_pattern():
    assert fill("{a} {b}", {"a": r"{b} \1", "b": "2", "unused": "3"}) == r"{b} \1 2"


def test_every_missing_parameter_is_named():
    with pytest.raises(Refusal) as refused:
        fill("{a} {b} {c}", {"b": ""})
    assert "a, c" in refused.value.description
