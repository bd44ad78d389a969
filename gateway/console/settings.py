"""The settings that lie over the file: those of the whole deployment, or of one region."""

import hashlib
import json
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from gateway.centre.actions import settings
from gateway.centre.actions.settings import ChangedMeanwhile, Setting
from gateway.common.errors import Refusal
from gateway.config.on_screen import Key, parsed, written
from gateway.console import setting_names
from gateway.pages.context import actor, deployment, field, looking, run, see, whole_number

pages = Blueprint("settings", __name__)


@dataclass(frozen=True)
class Row:
    setting: Setting
    value: Any  # Its field shows this: what holds, or what was typed and refused.
    seen: str  # This says on which version and value the field was filled in.
    is_reset: bool
    is_contested: bool  # Somebody else has changed it since.


@pages.get("/settings")
def show(problem: str | None = None, contested: Collection[str] = ()) -> str:
    region = _region()
    with looking() as step:
        shown = _of_page(settings.listed(step, actor()), region)
        changes = settings.history(step, actor(), [each.key.name for each in shown])
    groups: dict[str, list[Row]] = {heading: [] for heading in setting_names.headings()}
    for each in shown:
        groups[setting_names.heading_of(each.key.name)].append(_row(each, contested))
    return render_template(
        "settings.html",
        region=region,
        served=deployment().config.served_regions,
        groups={heading: rows for heading, rows in groups.items() if rows},
        keys={each.key.name: each.key for each in shown},
        changes=changes,
        newest={each.version for each in shown},
        problem=problem,
        faulty=[each.key.name for each in shown if _is_named_in(problem or "", each.key)],
        label_of=setting_names.label_of,
        written=written,
        from_json=json.loads,
    )


@pages.post("/settings")
def save() -> ResponseReturnValue:
    """Only the fields that were altered are saved, so other people's changes to the rest stay."""
    with looking() as step:
        shown = _of_page(settings.listed(step, actor()), _region())
    altered = [each.key for each in shown if _is_altered(each.key)]
    texts = {key.name: None if _is_reset(key) else _typed(key) for key in altered}
    try:
        run(settings.change, texts, {key.name: _seen(key)[0] for key in altered})
    except ChangedMeanwhile as refusal:
        return show(refusal.description, refusal.keys), 409
    except Refusal as refusal:
        return show(refusal.description), 400
    return see("settings.show", region=_region(), saved=len(texts))


@pages.post("/settings/undo")
def undo() -> ResponseReturnValue:
    try:
        run(settings.undo, whole_number("id") or 0)
    except Refusal as refusal:
        return show(refusal.description), 400
    return see("settings.show", region=_region(), saved=1)


def _region() -> int | None:
    """Returns whose settings the page has. None is the whole deployment's."""
    return actor().region or request.values.get("region", type=int)


def _of_page(listed: list[Setting], region: int | None) -> list[Setting]:
    return [each for each in listed if each.key.region == region] or abort(404)


def _row(setting: Setting, contested: Collection[str]) -> Row:
    key, now = setting.key, f"{setting.version} {_digest(setting.value)}"
    if not _is_altered(key):
        return Row(setting, setting.value, now, is_reset=False, is_contested=False)
    # Whoever has been shown the other change may overwrite it by saving again.
    seen = now if key.name in contested else field(f"seen {key.name}")
    return Row(setting, parsed(key, _typed(key)), seen, _is_reset(key), key.name in contested)


def _is_named_in(problem: str, key: Key) -> bool:
    """A rule begins with its key, or with the table that it spans."""
    named = re.findall(r"(?:^|; )([\w.]+)", problem)
    return any(f"{key.name}.".startswith(f"{each}.") for each in named)


def _is_altered(key: Key) -> bool:
    if f"seen {key.name}" not in request.form:
        return False
    return _is_reset(key) or _digest(parsed(key, _typed(key))) != _seen(key)[1]


def _is_reset(key: Key) -> bool:
    return key.name in request.form.getlist("reset")


def _seen(key: Key) -> tuple[int, str]:
    version, _, digest = field(f"seen {key.name}").partition(" ")
    return int(version) if version.isdecimal() and len(version) < 19 else 0, digest


def _typed(key: Key) -> str:
    """Returns the key's fields as one text, such as the command line takes."""
    values = request.form.getlist(key.name)
    if key.kind == "routes":
        pairs = zip_longest(values[::2], values[1::2], fillvalue="")
        return "; ".join(f"{operator} {time}" for operator, time in pairs if operator)
    return "; ".join(filter(None, values))


def _digest(value: Any) -> str:
    return hashlib.sha256(written(value).strip().encode(errors="replace")).hexdigest()[:12]
