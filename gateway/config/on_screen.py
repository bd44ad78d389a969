"""Says which settings can be changed on screen, and how their values are written as text."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, get_args

from gateway.config.model import Config
from gateway.config.sections import OperatorSettings, Replies, Sounds
from gateway.config.values import Sound, operator_named

Kind = Literal["number", "text", "choice", "choices", "regions", "routes"]


@dataclass(frozen=True)
class Key:
    name: str  # It is dotted, as in the file.
    kind: Kind
    choices: tuple[str, ...] = ()  # An empty one stands for "not set".
    region: int | None = None  # Only a key under [region] has one.


def keys_of(config: Config) -> dict[str, Key]:
    """Returns the keys that apply to this deployment, by name."""
    regions = config.served_regions if config.agency.sessions else []
    regional = (key for region in regions for key in _regional_keys(region))
    return {key.name: key for key in (*_common_keys(config), *regional)}


def value_of(config: Config, key: Key) -> Any:
    """Returns the value that holds for the key, in the form in which it is stored."""
    path = key.name.split(".")
    value: Any
    if key.region is not None:
        value, path = config.in_region(key.region).model_dump(), path[2:]
    elif path[0] == "operator":
        operator = next(config.operators[each] for each in config.operators if each == path[1])
        value, path = operator.model_dump(include=set(path[2:])), path[2:]
    else:
        value = config.model_dump(include={path[0]})
    for name in path:
        value = value.get(name)
    return value


def parsed(key: Key, text: str) -> Any:
    """Reads a value as a person types it. What makes no sense is left for the model to refuse."""
    text = text.strip()
    if key.kind == "text":
        return text.replace("\r\n", "\n")
    if key.kind in ("number", "choice"):
        return _single(text)
    if isinstance(items := as_toml(text), list):
        return items
    # A comma before a digit is a decimal one in a route's time.
    separator = r";|,(?!\d)" if key.kind == "routes" else "[,;]"
    words = [each.split() for each in re.split(separator, text) if each.strip()]
    if key.kind == "routes":
        return list(map(_route, words))
    return [_single(word) for some in words for word in some]


def written(value: Any) -> str:
    """Returns the text from which `parsed` makes this value."""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float():
            return f"{value:.15g}"
        case list():
            return ", ".join(map(written, value))
        case dict():
            return " ".join(map(written, value.values()))
    return str(value)


def expanded(config: Config, name: str, text: str | None) -> dict[str, str | None]:
    """Returns the keys that a name stands for, each with its text.

    A table stands for the keys in it, and a key of `dispatch[2]` for that of each region it serves.
    """
    keys = keys_of(config)
    if found := re.fullmatch(r"dispatch\[(\d{1,2})]\.(max_sessions|fallback)", name):
        entry = dict(enumerate(config.destinations, 1)).get(int(found[1]))
        served = (each for each in config.served_regions if config.destination_for(each) is entry)
        return {f"region.{region}.{found[2]}": text for region in served} or {name: text}
    inside = [each for each in keys if each.startswith(f"{name}.")]
    if inside and text is None:
        return dict.fromkeys(inside)
    if inside and isinstance(table := as_toml(text or ""), Mapping):
        return {f"{name}.{key}": written(value) for key, value in table.items()}
    return {name: text}


def as_toml(text: str) -> Any:
    """Returns the value that the text would be in the file, or None."""
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    return None


def _single(text: str) -> Any:
    # A number with three digits after a comma may mean thousands, and stays a text.
    number = as_toml(re.sub(r",(?=\d{1,2}$)", ".", text))
    if isinstance(number, int | float | str):
        return number
    return None if text.lower() in ("", "none") else operator_named(text) or text


def _route(words: list[str]) -> dict[str, Any]:
    operator, *time = words
    timeout = _single(" ".join(time)) if time else OperatorSettings().receipt_timeout
    return {"operator": _single(operator), "receipt_timeout": timeout}


def _common_keys(config: Config) -> Iterator[Key]:
    agency, linked = config.agency, ("", *config.links)
    yield from _numbers("watchdog", "dispatcher_silent", "sender_silent")
    if agency.sessions:
        yield from _numbers("sessions.waits", *config.sessions.order)
        yield from _numbers("inbound", "fragment_wait")
    lasts = "subscription_max" if agency.sessions else "subscription_for"
    yield from _numbers("location", "subscription_back", lasts)
    yield from _numbers("escalation", "undelivered", "unanswered")
    if agency.sessions:
        yield from _numbers("escalation", "held")
        yield Key("escalation.held_rings", "choice", ("", "true", "false"))
    triggers = Replies.model_fields if agency.sessions else ["unavailable"]
    yield from (Key(f"replies.{each}", "text") for each in triggers)
    yield Key("outbound.default_operator", "choice", linked)
    if agency.call_centre:
        for section in ("blacklist", "registered_only"):
            yield Key(f"{section}.refusal", "text")
            yield Key(f"{section}.refusal_period", "number")
        yield Key("throttle.percent", "number")
        yield Key("throttle.active_states", "choices", ("ready", "busy"))
        for operator in config.operators:
            yield Key(f"operator.{operator}.first_route", "choice", linked)
            yield Key(f"operator.{operator}.receipt_timeout", "number")
            yield Key(f"operator.{operator}.backup", "routes", linked)
    yield Key("desk.chat_page", "number")
    yield Key("desk.warning", "text")
    yield from _sounds("desk", None)


def _regional_keys(region: int) -> Iterator[Key]:
    table = f"region.{region}"
    yield Key(f"{table}.max_sessions", "number", region=region)
    yield Key(f"{table}.fallback", "regions", region=region)
    yield from (Key(f"{table}.replies.{each}", "text", (), region) for each in Replies.model_fields)
    yield from _sounds(table, region)


def _numbers(table: str, *names: str) -> Iterator[Key]:
    return (Key(f"{table}.{name}", "number") for name in names)


def _sounds(table: str, region: int | None) -> Iterator[Key]:
    for name in Sounds.model_fields:
        yield Key(f"{table}.sounds.{name}", "choice", get_args(Sound), region)
