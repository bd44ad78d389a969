"""Reads the configuration file and words its mistakes."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from gateway.common.errors import SetupError
from gateway.common.textfiles import read_text
from gateway.config.changes import digest_of, section_digests_of
from gateway.config.model import Config
from gateway.config.sections import Section

CONFIG_VARIABLE = "IZS_GATEWAY_CONFIG"
MAX_CONFIG_BYTES = 1_000_000

_VARIABLE = re.compile(r"\$\{([A-Za-z_][A-Za-z0-9_]*)\}")
_PLAINER = {"extra_forbidden": "unknown key", "missing": "is required"}
_NO_KEYS = ("[key]", "[one]", "[list]")

Key = Sequence[str | int]
S = TypeVar("S", bound=Section)


def load_config(path: Path | None = None) -> Config:
    """Read the file at `path`, or the one that IZS_GATEWAY_CONFIG names."""
    if path is None:
        if not os.environ.get(CONFIG_VARIABLE):
            raise SetupError(f"no configuration: give --config FILE or set {CONFIG_VARIABLE}")
        path = Path(os.environ[CONFIG_VARIABLE])
    text = read_text(path, max_bytes=MAX_CONFIG_BYTES)
    try:
        return parse_config(tomllib.loads(text), path.absolute().parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise SetupError(f"{path}: is not valid TOML: {error}") from None
    except SetupError as error:
        lines = [f"{path}: {line}" for line in str(error).splitlines()]
        raise SetupError("\n".join(lines)) from None


def parse_config(data: Mapping[str, Any], folder: Path | None = None) -> Config:
    """Check settings that are already parsed. Relative paths count from `folder`."""
    config = parse_section(Config, _expanded(data, ()), folder, written=data)
    config._digest, config._section_digests = digest_of(data), section_digests_of(data)
    return config


def parse_section(
    kind: type[S], data: Mapping[str, Any], folder: Path | None = None, *, written: object = None
) -> S:
    """Checks one table. `written` is that table before its variables were read."""
    try:
        return kind.model_validate(data, context={"folder": folder or Path.cwd()})
    except ValidationError as error:
        empty = list(_empty_variables(written, ()))
        problems = [
            _problem(each["loc"], each["type"], each["msg"]) + _blame(each["loc"], empty)
            for each in error.errors()
        ]
        raise SetupError("\n".join(problems)) from None


def _expanded(value: Any, key: Key) -> Any:
    if isinstance(value, Mapping):
        return {name: _expanded(each, (*key, name)) for name, each in value.items()}
    if isinstance(value, list):
        return [_expanded(each, (*key, index)) for index, each in enumerate(value)]
    if not isinstance(value, str):
        return value
    try:
        return _VARIABLE.sub(lambda match: os.environ[match[1]], value)
    except KeyError as error:
        raise SetupError(
            f"{dotted(key)}: the environment variable {error.args[0]} is not set"
        ) from None


def _empty_variables(value: object, key: Key) -> Iterator[tuple[Key, str]]:
    """Yields each empty environment variable that the settings name, with the key that names it."""
    if isinstance(value, str):
        yield from ((key, name) for name in _VARIABLE.findall(value) if not os.environ[name])
    elif isinstance(value, Mapping | list):
        for name, each in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _empty_variables(each, (*key, name))


def _blame(key: Key, empty: Sequence[tuple[Key, str]]) -> str:
    """Names the empty variables in a setting or a table that has a mistake."""
    wrong = tuple(part for part in key if part not in _NO_KEYS)
    names = [name for its_key, name in empty if wrong and tuple(its_key[: len(wrong)]) == wrong]
    return "".join(f"; the environment variable {name} is empty" for name in dict.fromkeys(names))


def _problem(key: Key, kind: str, message: str) -> str:
    message = _PLAINER.get(kind, message.removeprefix("Value error, "))
    return f"{dotted(key)}: {message}" if key else message


def dotted(key: Key) -> str:
    """Write a key as `dispatch[2].urls`, counting from 1 as a person reading the file does."""
    parts = (f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in key if p not in _NO_KEYS)
    return "".join(parts).removeprefix(".")
