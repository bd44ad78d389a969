"""What a running node can take up of a changed configuration, and how nodes tell theirs apart."""

import hashlib
import json
from collections.abc import Mapping
from functools import reduce
from typing import Any

from pydantic import BaseModel

from gateway.common.errors import SetupError
from gateway.config.model import Config
from gateway.config.sections import OperatorSettings
from gateway.config.values import OPERATORS

_NEED_RESTART = ("node_name", "pin_worker", "database", "soap.listen", "log")
_OF_A_LINK = {"smpp", "connector"}
# Each node may rightly have its own.
_OF_ONE_NODE = {
    "node_name",
    "pin_worker",
    "database",
    "soap.listen",
    "soap.public_url",
    "soap.tls",
    "desk.other_nodes",
    "exchange.listen",
}


def digest_of(settings: Mapping[str, Any]) -> str:
    """Returns a digest of the settings as they are written, before any variable is read."""
    return _digest(_shared(settings))


def section_digests_of(settings: Mapping[str, Any]) -> dict[str, str]:
    return {name: _digest(section) for name, section in _shared(settings).items()}


def _shared(settings: Mapping[str, Any]) -> dict[str, Any]:
    shared = {name: value for name, value in settings.items() if name not in _OF_ONE_NODE}
    for name in shared.keys() & {"desk", "exchange"}:
        section = shared[name]
        shared[name] = {key: section[key] for key in section if f"{name}.{key}" not in _OF_ONE_NODE}
    soap = shared.pop("soap", {})
    return shared | {f"soap.{key}": soap[key] for key in soap if f"soap.{key}" not in _OF_ONE_NODE}


def _digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def without_restart(running: Config, wanted: Config) -> tuple[Config, list[str]]:
    """What is wanted, but for the keys that need a restart; and those keys. Raises SetupError."""
    if wanted.agency_name != running.agency_name:
        raise SetupError(f"agency: this node serves {running.agency_name}")
    kept = [key for key in _NEED_RESTART if _value(wanted, key) != _value(running, key)]
    for key in kept:
        wanted = _with(wanted, key, _value(running, key))
    operators = dict(wanted.operators)
    for name in OPERATORS:
        old, new = (each.operators.get(name, OperatorSettings()) for each in (running, wanted))
        for kind in sorted(_OF_A_LINK):
            if getattr(old, kind) != getattr(new, kind):
                kept.append(f"operator.{name}.{kind}")
                operators[name] = new = _with(new, kind, getattr(old, kind))
    wanted = _with(wanted, "operators", operators)
    if problems := wanted.problems():
        raise SetupError(f"{', '.join(kept)} needs a restart, and without it: {problems[0]}")
    return wanted, kept


def _value(section: BaseModel, key: str) -> Any:
    return reduce(getattr, key.split("."), section)


def _with(section: Any, key: str, value: object) -> Any:
    name, _, rest = key.partition(".")
    inner = _with(getattr(section, name), rest, value) if rest else value
    return section.model_copy(update={name: inner})
