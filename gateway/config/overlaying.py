"""Lays the settings that were made on screen over the file, and checks them by the same model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gateway.common.errors import SetupError
from gateway.common.language import to_translate, tr
from gateway.config.loading import dotted
from gateway.config.model import Config
from gateway.config.on_screen import keys_of, written
from gateway.config.values import SOURCES

_NUMBER, _WHOLE = to_translate("must be a number"), to_translate("must be a whole number")
# pydantic words its rules only in English. The values are those of its errors' context.
_RULES = {
    **dict.fromkeys(("float_parsing", "float_type", "finite_number"), _NUMBER),
    **dict.fromkeys(("int_parsing", "int_type", "int_from_float"), _WHOLE),
    "greater_than": to_translate("must be more than %(gt)s"),
    "greater_than_equal": to_translate("must be at least %(ge)s"),
    "less_than_equal": to_translate("must be at most %(le)s"),
    "string_too_long": to_translate("may have at most %(max_length)s characters"),
    "too_short": to_translate("needs at least %(min_length)s of the choices"),
    "too_long": to_translate("may have at most %(max_length)s items"),
    "literal_error": to_translate("must be one of %(expected)s"),
}


def laid_over(file: Config, values: Mapping[str, Any]) -> Config:
    """Returns the configuration with these values by key. Raises SetupError, naming each rule."""
    if not values:
        return file
    if unknown := sorted(values.keys() - keys_of(file).keys()):
        raise SetupError(not_on_screen(unknown[0]))
    table = _as_table(file)
    for key, value in values.items():
        table = _with(table, key.split("."), value)
    try:
        config = Config.model_validate(table)
    except ValidationError as error:
        raise SetupError("\n".join(map(_rule, error.errors()))) from None
    # The file may have no wait for a source, but the 112 contract forbids that on screen.
    for source in config.sessions.order if config.agency.waits_follow_order else ():
        if (key := f"sessions.waits.{source}") in values and config.sessions.waits.get(source) == 0:
            raise SetupError(f"{key}: {tr(_RULES['greater_than'], gt=0)}")
    config._digest, config._section_digests = file.digest, file.section_digests
    return config


def as_far_as_they_fit(file: Config, values: Mapping[str, Any]) -> tuple[Config, dict[str, str]]:
    """Leaves out the values that clash with the file. Also returns why, by their keys."""
    with suppress(SetupError):
        return laid_over(file, values), {}
    config, fitting, clashes = file, dict[str, Any](), dict[str, str]()
    # One value may fit only once another is there, as the waits do.
    while True:
        count = len(fitting)
        for key in sorted(values.keys() - fitting.keys()):
            try:
                config = laid_over(file, fitting | {key: values[key]})
                fitting[key] = values[key]
            except SetupError as error:
                clashes[key] = f"{key} = {written(values[key])} ({error})"
        if len(fitting) == count:
            return config, {key: why for key, why in clashes.items() if key not in fitting}


def not_on_screen(key: str) -> str:
    return tr("%(key)s: is no setting that can be changed here", key=key[:100])


def _as_table(section: Any) -> dict[str, Any]:
    """Returns what the file gave for a section. Inner sections stay as they are, and valid."""
    if not isinstance(section, BaseModel):
        return {str(name): value for name, value in section.items()}
    fields = type(section).model_fields
    return {fields[name].alias or name: getattr(section, name) for name in section.model_fields_set}


def _with(table: dict[str, Any], path: Sequence[str], value: Any) -> dict[str, Any]:
    name, *rest = path
    if rest:
        value = _with(_as_table(table.get(name, {})), rest, value)
    # A source has the default wait only if the table of waits leaves it out.
    if value is None and name in SOURCES:
        return {other: each for other, each in table.items() if other != name}
    return table | {name: value}


def _rule(error: ErrorDetails) -> str:
    rule = error["msg"].removeprefix("Value error, ")
    if error["type"] in _RULES:
        limits = {name: written(value) for name, value in error.get("ctx", {}).items()}
        rule = tr(_RULES[error["type"]], **limits)
    return f"{dotted(error['loc'])}: {rule}" if error["loc"] else rule
