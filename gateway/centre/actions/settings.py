"""Reads and changes the settings that lie over the file. Each change is kept and audited."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from gateway.centre import access, old_nodes, overlay
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal, SetupError
from gateway.common.language import tr
from gateway.config.on_screen import Key, keys_of, parsed, value_of, written
from gateway.config.overlaying import as_far_as_they_fit, laid_over, not_on_screen
from gateway.sms.text import xml_safe
from gateway.store.tables import SettingChange
from gateway.store.transaction import among

MOST_CHANGES = 50


@dataclass(frozen=True)
class Setting:
    key: Key
    value: Any  # This is what holds.
    beneath: Any  # This is the file's value, or for a region's key what it would inherit.
    last: SettingChange | None
    clash: str | None  # Its value on screen does not fit the file, and so does not hold.

    @property
    def is_set(self) -> bool:
        return bool(self.last and self.last.value is not None)

    @property
    def version(self) -> int:
        return self.last.id if self.last else 0


class ChangedMeanwhile(Refusal):
    """Saving would overwrite changes that the actor has not seen."""

    def __init__(self, changes: list[SettingChange]) -> None:
        names = ", ".join(dict.fromkeys(access.plain_name(each.actor) for each in changes))
        keys = ", ".join(each.setting for each in changes)
        description = tr("%(names)s has changed %(keys)s meanwhile", names=names, keys=keys)
        super().__init__(ErrorCode.INVALID_PARAMETER, description)
        self.keys = [each.setting for each in changes]


def may_change(actor: Actor, key: Key) -> bool:
    """A fallback sends senders to other regions, so one region does not decide on it."""
    return access.may_manage(actor, None if key.kind == "regions" else key.region)


def listed(step: Step, actor: Actor) -> list[Setting]:
    """Returns the settings that the actor may change."""
    access.require(actor, "manage")
    file, newest = step.overlay.file, _newest(step)
    values = _values(newest)
    config, clashes = as_far_as_they_fit(file, values)
    common = {key: value for key, value in values.items() if not key.startswith("region.")}
    inherited, _ = as_far_as_they_fit(file, common)
    return [
        Setting(
            key,
            value_of(config, key),
            value_of(file if key.region is None else inherited, key),
            newest.get(name),
            clashes.get(name),
        )
        for name, key in keys_of(file).items()
        if may_change(actor, key)
    ]


def history(step: Step, actor: Actor, keys: list[str]) -> list[SettingChange]:
    """Returns the last changes of those of these keys that the actor may change, newest first."""
    own = [name for name, key in keys_of(step.config).items() if may_change(actor, key)]
    c = SettingChange.c
    chosen = among(c.setting, set(keys) & set(own))
    return step.all(SettingChange, chosen, order_by=c.id.desc(), limit=MOST_CHANGES)


def change(
    step: Step, actor: Actor, texts: Mapping[str, str | None], seen: Mapping[str, int] | None = None
) -> None:
    """Sets all the keys or none. Without a text, a key goes back to the file's value.

    `seen` has the version of each key that the actor had before them.
    """
    access.require(actor, "manage")
    known, stored = keys_of(step.config), dict[str, str | None]()
    for name, text in texts.items():
        if text is None:
            stored[name] = None
        elif name not in known:
            raise invalid(not_on_screen(name))
        elif xml_safe(text) != text:
            raise invalid(f"{name}: {tr('control characters are not allowed')}")
        else:
            stored[name] = _as_json(parsed(known[name], text))
    _store(step, actor, stored, seen)


def undo(step: Step, actor: Actor, change_id: int) -> None:
    """Takes back a change and those that were saved with it, unless one has been changed since."""
    access.require(actor, "manage")
    c = SettingChange.c
    if not (named := step.find(SettingChange, change_id)):
        raise invalid(tr("there is no such change"))
    changes = step.all(SettingChange, c.changed_at == named.changed_at, c.actor == named.actor)
    earlier = {
        each.setting: step.first(
            SettingChange, c.setting == each.setting, c.id < each.id, order_by=c.id.desc()
        )
        for each in changes
    }
    stored = {key: each.value if each else None for key, each in earlier.items()}
    _store(step, actor, stored, {each.setting: each.id for each in changes})


def _store(
    step: Step, actor: Actor, wanted: Mapping[str, str | None], seen: Mapping[str, int] | None
) -> None:
    step.lock("settings")
    file, newest = step.overlay.file, _newest(step)
    known = keys_of(file)
    for name in wanted:
        # The file may have lost a key that was set, which can then only be taken away.
        if name not in known and name not in newest:
            raise invalid(not_on_screen(name))
        key = known.get(name, Key(name, "text"))
        if not may_change(actor, key):
            raise Refusal(ErrorCode.NOT_YOURS, tr("Your role does not allow this."))
    present = {name: each.value for name, each in newest.items()}
    news = {name: value for name, value in wanted.items() if value != present.get(name)}
    if seen and (unseen := [newest[n] for n in news if n in newest and newest[n].id != seen[n]]):
        raise ChangedMeanwhile(unseen)
    if any(value is not None for value in news.values()):
        old_nodes.check_none_is_listed(step)
    values = _values(newest)
    before, clashes = as_far_as_they_fit(file, values)
    after = {name: values[name] for name in values.keys() - clashes.keys() - news.keys()}
    after |= {name: json.loads(value) for name, value in news.items() if value is not None}
    try:
        config = laid_over(file, after)
    except SetupError as error:
        raise invalid(str(error).replace("\n", "; ")) from None
    for name, value in news.items():
        old, new = (value_of(c, known[name]) if name in known else None for c in (before, config))
        step.add(
            SettingChange(
                setting=name,
                value=value,
                before=_as_json(old),
                changed_at=step.now,
                actor=actor.name,
            )
        )
        action = "reset setting" if value is None else "change setting"
        audit(step, actor.name, action, detail=f"{name}: {written(old)} → {written(new)}")
    step.on_commit(step.overlay.expire)


def _newest(step: Step) -> dict[str, SettingChange]:
    newest = SettingChange.table.select().where(sa.text(overlay.NEWEST))
    return {each.setting: each for each in step.read(SettingChange, newest)}


def _values(newest: Mapping[str, SettingChange]) -> dict[str, Any]:
    return {key: json.loads(each.value) for key, each in newest.items() if each.value is not None}


def _as_json(value: Any) -> str:
    """What JSON cannot hold, such as a TOML date, becomes a text that the model refuses."""
    return json.dumps(value, ensure_ascii=False, default=str)
