"""What an administrator does with accounts. Each change is audited.

An action that makes links returns their secrets by name. They follow from its `seed`, which must
be secret, and are stored only as digests.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from gateway.accounts import logins, passwords, users
from gateway.accounts.details import Details, table_of
from gateway.centre import access, old_nodes
from gateway.centre.access import Actor
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.common.spreadsheets import at_line
from gateway.store.tables import Account


@dataclass
class Imported:
    links: dict[str, str] = field(default_factory=dict)
    added: int = 0
    changed: int = 0
    unchanged: int = 0


def add(step: Step, actor: Actor, details: Details, seed: str) -> dict[str, str]:
    accounts = _locked(step, actor)
    link, twin = passwords.link_for(seed, details.name), accounts.get(details.name.casefold())
    if twin and not passwords.has_link(twin, link):
        raise invalid(tr("there is a user %(name)s already", name=twin.name))
    if not twin:
        old_nodes.check_none_is_listed(step)
        accounts[details.name.casefold()] = account = _create(step, actor, details, link)
        _check_extension(account, accounts)
    return {details.name: link}


def edit(step: Step, actor: Actor, details: Details, version: int) -> None:
    """Changes an account, unless somebody else has done so since its `version` was read."""
    accounts = _locked(step, actor)
    account = _kept(step, actor, details.name)
    if account.version != version and _changes(account, details):
        raise invalid(tr("somebody has changed this user meanwhile; check the list and save again"))
    _update(step, actor, account, details)
    _check_extension(account, accounts)


def import_table(step: Step, actor: Actor, data: bytes, seed: str) -> Imported:
    """Adds and updates the users of a CSV file, all or none. Raises Unusable for a bad row."""
    access.require(actor, "manage")
    rows, result = list(table_of(step.config, data)), Imported()
    accounts = _locked(step, actor)
    old_nodes.check_none_is_listed(step)
    for line, details in rows:
        key = details.name.casefold()
        try:
            if account := accounts.get(key):
                _import_again(step, actor, _kept(step, actor, account.name), details, seed, result)
            else:
                result.links[details.name] = link = passwords.link_for(seed, details.name)
                accounts[key] = _create(step, actor, details, link)
                result.added += 1
        except Refusal as refusal:
            raise at_line(line, refusal.description) from None
    for line, details in reversed(rows):
        try:
            _check_extension(accounts[details.name.casefold()], accounts)
        except Refusal as refusal:
            raise at_line(line, refusal.description) from None
    return result


def reset(step: Step, actor: Actor, name: str, seed: str) -> dict[str, str]:
    """Takes the password away, ends the user's logins, and gives a new link."""
    _locked(step, actor)
    account, link = _kept(step, actor, name), passwords.link_for(seed, name)
    if account.issuer:
        raise invalid(tr("%(name)s comes by single sign-on, and has no password here", name=name))
    if account.is_disabled:
        raise invalid(tr("%(name)s is disabled; enable them first", name=name))
    _check_not_oneself(actor, account)
    if not passwords.has_link(account, link):
        passwords.give_link(step, account, link)
        logins.end_all(step, name)
        audit(step, actor.name, "reset user", detail=name)
    return {name: link}


def set_disabled(step: Step, actor: Actor, name: str, is_disabled: bool) -> None:
    _locked(step, actor)
    account = _kept(step, actor, name)
    _check_not_oneself(actor, account)
    if account.is_disabled != is_disabled:
        step.change(account, is_disabled=is_disabled, link_digest=None, link_until=None)
        logins.end_all(step, name)
        audit(step, actor.name, "disable user" if is_disabled else "enable user", detail=name)


def described(values: dict[str, Any]) -> str:
    """Words an account's values for the audit."""
    empty = {"region": "all"}
    return ", ".join(f"{key} {value or empty.get(key, 'none')}" for key, value in values.items())


def _locked(step: Step, actor: Actor) -> dict[str, Account]:
    """Returns all accounts by their names in lower case, which nobody else can change now."""
    access.require(actor, "manage")
    step.lock("accounts")
    return {each.name.casefold(): each for each in step.all(Account)}


def _kept(step: Step, actor: Actor, name: str) -> Account:
    """Returns an account that the actor may keep."""
    if not (account := step.find(Account, name)):
        _check_not_in_file(step, name)
        raise invalid(tr("there is no user %(name)s", name=name[:64]))
    access.check_manages(actor, account.region)
    return account


def _create(step: Step, actor: Actor, details: Details, link: str) -> Account:
    access.check_manages(actor, details.region)
    _check_not_in_file(step, details.name)
    if details.extension:
        _check_sets_extension(actor)
    account = Account(
        name=details.name,
        full_name=details.full_name or "",
        role=details.role,
        region=details.region,
        extension=details.extension or None,
    )
    passwords.give_link(step, step.add(account), link)
    rights = described({"role": account.role, "region": account.region})
    audit(step, actor.name, "add user", detail=f"{account.name}: {rights}")
    return account


def _import_again(
    step: Step, actor: Actor, account: Account, details: Details, seed: str, result: Imported
) -> None:
    """Whoever has let their link expire gets a new one. A link that is still valid stays so."""
    # A regional administrator's sheet may have the column, and leave it empty.
    if not (details.extension or actor.may("administer")):
        details = replace(details, extension=None)
    is_changed = _update(step, actor, account, details)
    result.changed += is_changed
    result.unchanged += not is_changed
    link = passwords.link_for(seed, account.name)
    if users.state_of(step, account) == "link_expired":
        passwords.give_link(step, account, link)
        audit(step, actor.name, "reset user", detail=account.name)
    if passwords.has_link(account, link):
        result.links[account.name] = link


def _changes(account: Account, details: Details) -> dict[str, Any]:
    wanted: dict[str, Any] = {"role": details.role, "region": details.region}
    if details.full_name is not None:
        wanted["full_name"] = details.full_name
    if details.extension is not None:
        wanted["extension"] = details.extension or None
    return {key: value for key, value in wanted.items() if value != getattr(account, key)}


def _update(step: Step, actor: Actor, account: Account, details: Details) -> bool:
    """Returns whether anything has changed. New rights end the user's logins."""
    if not (changes := _changes(account, details)):
        return False
    if "extension" in changes:
        _check_sets_extension(actor)
    if changes.keys() & {"role", "region"}:
        access.check_manages(actor, details.region)
        _check_not_oneself(actor, account)
        if account.issuer:
            raise invalid(tr("the rights of %(name)s follow from their groups", name=account.name))
        logins.end_all(step, account.name)
    before = described({key: getattr(account, key) for key in changes})
    step.change(account, **changes, version=account.version + 1)
    detail = f"{account.name}: {before} → {described(changes)}"
    audit(step, actor.name, "change user", detail=detail)
    return True


def _check_not_in_file(step: Step, name: str) -> None:
    if name.casefold() in (each.name.casefold() for each in step.config.console.users):
        raise invalid(tr("%(name)s is in the configuration file, and is kept there", name=name))


def _check_not_oneself(actor: Actor, account: Account) -> None:
    if account.name == actor.login:
        raise Refusal(ErrorCode.NOT_YOURS, tr("another administrator has to do this for you"))


def _check_sets_extension(actor: Actor) -> None:
    if not actor.may("administer"):
        raise Refusal(ErrorCode.NOT_YOURS, tr("only a national administrator sets an extension"))


def _check_extension(account: Account, accounts: dict[str, Account]) -> None:
    for other in accounts.values() if account.extension else ():
        if other.extension == account.extension and other is not account:
            problem = tr(
                "%(name)s has the extension %(number)s", name=other.name, number=other.extension
            )
            raise invalid(problem)
