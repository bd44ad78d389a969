"""Prints all that a program may rely on, a line each, of the gateway that is on the path."""

import inspect
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import get_args

import click
from pydantic import BaseModel

import gateway
from gateway.cli import main
from gateway.config import Config

ROOT = Path(gateway.__file__).parents[1]


def keys(kind, prefix=""):
    if inspect.isclass(kind) and issubclass(kind, BaseModel):
        for name, field in kind.model_fields.items():
            yield f"key {prefix}{field.alias or name}"
            yield from keys(field.annotation, f"{prefix}{field.alias or name}.")
    for inner in get_args(kind):
        yield from keys(inner, prefix)


def commands(command, path="izs-gateway"):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"flag {path} {flag}" for flag in parameter.opts)
    context = click.Context(command)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from commands(command.get_command(context, name), f"{path} {name}")


def names():
    for found in pkgutil.walk_packages(gateway.__path__, "gateway."):
        # These do something when they are imported, or need an extra.
        if not found.name.endswith((".__main__", ".wsgi", ".gunicorn_conf", ".exchange.sip")):
            module = import_module(found.name)
            for name in getattr(module, "__all__", ()):
                yield from callables(f"{found.name}.{name}", getattr(module, name))


def callables(path, value):
    yield f"name {path}"
    if inspect.isclass(value):
        for name, member in inspect.getmembers(value, inspect.isroutine):
            is_ours = (getattr(member, "__module__", None) or "").startswith("gateway")
            if is_ours and (name == "__init__" or not name.startswith("_")):
                yield from callables(f"{path}.{name}", member)
    elif inspect.isroutine(value):
        for place, each in enumerate(inspect.signature(value).parameters.values()):
            where = "" if each.kind is each.KEYWORD_ONLY else f" at {place}"
            yield f"argument {path}({each.name}{where})"
            if each.default is each.empty and each.kind not in (
                each.VAR_KEYWORD,
                each.VAR_POSITIONAL,
            ):
                yield f"required {path}({each.name})"


def documented():
    """The tests of the docs keep these equal to what is served."""
    for name in re.findall(r"^\| `(izs_\w+)`", (ROOT / "docs/monitoring.md").read_text(), re.M):
        yield f"metric {name}"
    for name in re.findall(r"alert: (\w+)", (ROOT / "deploy/alerts.yml").read_text()):
        yield f"alert {name}"


def routes():
    from gateway.centre.step import Deployment
    from gateway.config import parse_config
    from gateway.console import create_console
    from gateway.sources import Sources

    config = parse_config(
        {
            "agency": "HZS",
            "database": {"url": "postgresql://127.0.0.1:1/unused"},
            "dispatch": [{"urls": ["http://127.0.0.1:1/"]}],
            "console": {"user": [{"name": "eva", "password": "unused"}]},
        }
    )
    with Deployment.open(config) as deployment:
        for rule in create_console(deployment, Sources(config)).url_map.iter_rules():
            yield from (f"route {method} {rule.rule}" for method in rule.methods)


if __name__ == "__main__":
    assert Path(sys.argv[1]).resolve() == ROOT.resolve(), "another gateway is first on the path"
    print(*keys(Config), *commands(main), *names(), *documented(), *routes(), sep="\n")
