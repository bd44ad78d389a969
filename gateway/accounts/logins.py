"""Says who is logged in. A login is a row that every node reads.

The browser holds only a random token, and the row holds a digest of it. For a user of the file
that digest also covers the password, so a new one in the file ends the old logins.
The steps are not durable, so that one can log in while commits wait for a standby.
"""

import hashlib
import hmac
import secrets
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from gateway.accounts import users
from gateway.accounts.users import User
from gateway.centre.access import Actor, name_of_person
from gateway.centre.handlers import presence
from gateway.centre.journal import audit
from gateway.centre.step import Deployment, Step
from gateway.config.sections import ConsoleUser
from gateway.store.tables import Account, DeskStay, Login
from gateway.store.transaction import among

# The pages warn this long before the end. A login whose user holds a conversation keeps this much.
WARNING_SECONDS = 900

_EXTEND_EVERY = 60


@dataclass(frozen=True)
class LoggedIn:
    actor: Actor
    ends_at: datetime
    seconds_left: float


def new_token() -> str:
    return secrets.token_hex(32)


def begin(step: Step, user: User, address: str) -> str:
    """Logs in a user who has proved who they are, and returns the token."""
    c, token = Login.c, new_token()
    is_over = c.began_at < step.after(-step.config.console.login_for)
    step.delete_where(Login, is_over, sa.func.coalesce(c.extended_until, c.began_at) < step.now)
    digest = _digest(user, token)
    step.put(Login(digest=digest, name=user.name, began_at=step.now))
    # A node of release 1.1 knows a login by this entry.
    audit(step, name_of_person(user.name), "log in", request_id=digest, detail=address)
    return token


def log_out(deployment: Deployment, actor: Actor, token: str) -> None:
    with deployment.step(durable=False) as step:
        end(step, actor, token)
        presence.leave(step, actor)


def end(step: Step, actor: Actor, token: str) -> None:
    user = users.in_file(step.config, actor.login or "")
    for login in step.delete_where(Login, Login.c.digest == _digest(user, token)):
        audit(step, actor.name, "log out", request_id=login.digest)


def end_all(step: Step, name: str, *, but: str | None = None) -> None:
    """Ends an account's logins, or all but the one with this token."""
    kept = _digest(None, but) if but else ""
    step.delete_where(Login, Login.c.name == name, Login.c.digest != kept)
    if not but:
        presence.send_away(step, name)


def of_token(deployment: Deployment, token: str) -> LoggedIn | None:
    """Returns who has logged in with the token, and extends that if they hold a conversation."""
    with deployment.step(durable=False) as step:
        digests = [_digest(user, token) for user in (None, *step.config.console.users)]
        login = step.first(Login, among(Login.c.digest, digests))
        user = users.named(step, login.name) if login else None
        if not (login and user and login.digest == _digest(user, token) and _is_valid(step, user)):
            return None
        ends_at = login.began_at + timedelta(seconds=step.config.console.login_for)
        ends_at = max(ends_at, login.extended_until or ends_at)
        if ends_at <= step.now:
            return None
        held = DeskStay.c.holder == user.name, DeskStay.c.ended_at.is_(None)
        if ends_at < step.after(WARNING_SECONDS + _EXTEND_EVERY) and step.count(DeskStay, *held):
            ends_at = step.after(WARNING_SECONDS + 2 * _EXTEND_EVERY)
            step.change(login, extended_until=ends_at)
        return LoggedIn(Actor.person(user), ends_at, -step.age(ends_at))


def version(step: Step) -> object:
    """Returns a value that changes whenever a login begins or is ended."""
    return tuple(step.execute(sa.select(sa.func.count(), sa.func.max(Login.c.began_at))).one())


def _is_valid(step: Step, user: User) -> bool:
    if not isinstance(user, Account):
        return True
    oidc = step.config.console.oidc
    return not user.is_disabled and user.issuer in (None, oidc and oidc.issuer)


def _digest(user: User | None, token: str) -> str:
    if not isinstance(user, ConsoleUser):
        return hashlib.sha256(token.encode()).hexdigest()
    secret = user.password or user.password_hash
    assert secret
    login = f"{user.name}:{secret.get_secret_value()}"
    return hmac.new(token.encode(), login.encode(errors="replace"), "sha256").hexdigest()
