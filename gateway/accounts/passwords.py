"""Logs in by a password, and sets one: by a one-time link, or by giving the old one.

A hash takes a tenth of a second, so it is made between two steps and never inside one.
"""

import hashlib
import hmac
import secrets
from functools import cache

from gateway.accounts import logins, users
from gateway.accounts.users import User
from gateway.centre.access import Actor, name_of_person
from gateway.centre.journal import audit
from gateway.centre.parameters import invalid
from gateway.centre.step import Deployment, Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.passwords import fits, hash_password, is_password_of, weakness_of
from gateway.config.sections import ConsoleUser
from gateway.store.tables import Account, AuditEntry

LINK_HOURS = 24
# So many logins may fail in a minute for one name at one address, and for the address in all.
FAILURES_PER_MINUTE = 5
FAILURES_OF_ADDRESS = 50


def log_in(deployment: Deployment, name: str, password: str, address: str) -> str | None:
    """Returns the token of a new login, or None. Raises Refusal after too many failures.

    They count by name and address together, so that nobody can lock out a user from elsewhere.
    """
    if not (user := _proven(deployment, name, password, address)):
        return None
    with deployment.step(durable=False) as step:
        step.lock("accounts")
        return logins.begin(step, user, address) if _is_unchanged(step, user) else None


def change(
    deployment: Deployment, actor: Actor, token: str, old: str, new: str, address: str
) -> None:
    """Changes a person's own password, and ends their other logins."""
    name = actor.login or ""
    new_hash = _hashed(new, name)
    user = _proven(deployment, name, old, address)
    with deployment.step() as step:
        step.lock("accounts")
        if not (isinstance(user, Account) and _is_unchanged(step, user)):
            raise invalid(tr("the present password is wrong"))
        _set(step, step.get(Account, name), new_hash)
        logins.end_all(step, name, but=token)


def has_own(step: Step, actor: Actor) -> bool:
    """Returns whether the person's password is kept here, and not in the file or by a provider."""
    user = users.named(step, actor.login or "")
    return isinstance(user, Account) and not user.issuer


def link_for(seed: str, name: str) -> str:
    """Returns a link's secret. The same seed gives the same, so a repeated form loses no link."""
    return hmac.new(seed.encode(), name.encode(), "sha256").hexdigest()[:40]


def has_link(account: Account, link: str) -> bool:
    return account.link_digest == _digest(link)


def give_link(step: Step, account: Account, link: str) -> None:
    until = step.after(LINK_HOURS * 3600)
    step.change(account, password_hash=None, link_digest=_digest(link), link_until=until)


def owner_of_link(step: Step, link: str) -> Account:
    c = Account.c
    valid = c.link_digest == _digest(link), c.link_until > step.now, ~c.is_disabled
    account = step.first(Account, *valid)
    if not account or users.in_file(step.config, account.name):
        problem = tr("this link has been used or has expired; ask your administrator for a new one")
        raise Refusal(ErrorCode.ENDED, problem)
    return account


def choose(deployment: Deployment, link: str, password: str, address: str) -> str:
    """Uses the link up, and returns the token of the user's first login."""
    with deployment.step(durable=False) as step:
        name = owner_of_link(step, link).name
    new_hash = _hashed(password, name)
    with deployment.step() as step:
        step.lock("accounts")
        account = owner_of_link(step, link)
        _set(step, account, new_hash)
        return logins.begin(step, account, address)


def _proven(deployment: Deployment, name: str, password: str, address: str) -> User | None:
    stranger = f"console login from {address}"
    with deployment.step(durable=False) as step:
        _check_failures(step, stranger, name)
        user = users.named(step, name)
    is_right = _is_password_of(user, password)
    with deployment.step(stranger, durable=False) as step:
        # Guesses that were made side by side have all passed the first check.
        _check_failures(step, stranger, name)
        if not is_right:
            known = user.name if user else None
            audit(step, stranger, "login refused", request_id=_mark(name), detail=known)
    return user if is_right else None


def _check_failures(step: Step, stranger: str, name: str) -> None:
    c = AuditEntry.c
    marks = [
        each.request_id
        for each in step.all(AuditEntry, c.actor == stranger, c.occurred_at > step.after(-60))
    ]
    if len(marks) >= FAILURES_OF_ADDRESS or marks.count(_mark(name)) >= FAILURES_PER_MINUTE:
        raise Refusal(ErrorCode.TOO_MANY_REQUESTS, tr("Too many failed logins. Wait a minute."))


def _mark(name: str) -> str:
    """An unknown name may be a password in the wrong field, so this is too short to betray it."""
    return _digest(name)[:4]


def _is_password_of(user: User | None, password: str) -> bool:
    if isinstance(user, ConsoleUser):
        return is_password_of(user, password)
    stored = user.password_hash if user and not user.is_disabled else None
    # An unknown name takes as long as a known one.
    return fits(stored or _hash_of_nobody(), password)


@cache
def _hash_of_nobody() -> str:
    return hash_password(secrets.token_hex())


def _is_unchanged(step: Step, user: User) -> bool:
    if not isinstance(user, Account):
        return True
    now = step.get(Account, user.name)
    return now.password_hash == user.password_hash and not now.is_disabled


def _hashed(password: str, name: str) -> str:
    if weakness := weakness_of(password, name):
        raise invalid(weakness)
    return hash_password(password)


def _set(step: Step, account: Account, new_hash: str) -> None:
    step.change(account, password_hash=new_hash, link_digest=None, link_until=None)
    audit(step, name_of_person(account.name), "set password")


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
