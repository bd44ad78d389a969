"""Finds and lists users, who are either in the configuration file or have an account."""

from dataclasses import dataclass
from typing import Literal

from gateway.centre import access
from gateway.centre.access import Actor
from gateway.centre.step import Step
from gateway.common.folding import folded
from gateway.config import Config
from gateway.config.sections import ConsoleUser
from gateway.config.values import Role
from gateway.store.tables import Account

User = ConsoleUser | Account
Source = Literal["file", "database", "sso"]
State = Literal["active", "invited", "link_expired", "disabled", "shadowed"]


@dataclass(frozen=True)
class Listed:
    name: str
    role: Role
    region: int | None
    source: Source
    state: State
    full_name: str = ""
    extension: str | None = None
    version: int = 0


def in_file(config: Config, name: str) -> ConsoleUser | None:
    return next((each for each in config.console.users if each.name == name), None)


def named(step: Step, name: str) -> User | None:
    """The file wins, since it is the way in when all else fails."""
    return in_file(step.config, name) or step.find(Account, name)


def any_has_account(step: Step) -> bool:
    return step.first(Account) is not None


def listed(step: Step, actor: Actor) -> list[Listed]:
    """Returns by name the users of the actor's region, or all."""
    access.require(actor, "manage")
    users = [
        Listed(each.name, each.role, each.region, "file", "active", extension=each.extension)
        for each in step.config.console.users
    ]
    users += [_of_account(step, each) for each in step.all(Account)]
    own = (each for each in users if access.may_manage(actor, each.region))
    return sorted(own, key=lambda each: folded(each.name))


def state_of(step: Step, account: Account) -> State:
    if in_file(step.config, account.name):
        return "shadowed"
    if account.is_disabled:
        return "disabled"
    if account.password_hash or account.issuer:
        return "active"
    return "invited" if account.link_until and account.link_until > step.now else "link_expired"


def _of_account(step: Step, account: Account) -> Listed:
    source: Source = "sso" if account.issuer else "database"
    own = account.full_name, account.extension, account.version
    return Listed(account.name, account.role, account.region, source, state_of(step, account), *own)
