"""Who is logged in. A login is its entry in the audit record, so every node knows of it.

The browser holds only a random token. The entry holds a digest of the user's configured password
under that token, so there is no key to share or guess, and a new password ends the old logins.
The steps are not durable, so that one can log in while commits wait for a standby.
"""

import hmac
import secrets

from gateway.centre.access import Actor, name_of_person
from gateway.centre.handlers import presence
from gateway.centre.journal import audit
from gateway.centre.step import Deployment
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.passwords import is_password_of
from gateway.config.sections import ConsoleUser
from gateway.store.tables import AuditEntry
from gateway.store.transaction import among

FAILURES_PER_MINUTE = 5

_LOG_IN, _LOG_OUT = "log in", "log out"


def new_token() -> str:
    return secrets.token_hex(32)


def log_in(deployment: Deployment, name: str, password: str, address: str) -> str | None:
    """Returns the token of a new login, or None. Raises Refusal after too many failures.

    They count by address, so that nobody can lock out a user by guessing at the name.
    """
    users, stranger = deployment.config.console.users, f"console login from {address}"
    user = next((each for each in users if each.name == name), None)
    with deployment.step(stranger, durable=False) as step:
        lately = AuditEntry.c.actor == stranger, AuditEntry.c.occurred_at > step.after(-60)
        if step.count(AuditEntry, *lately) >= FAILURES_PER_MINUTE:
            raise Refusal(ErrorCode.TOO_MANY_REQUESTS, tr("Too many failed logins. Wait a minute."))
        if not (user and is_password_of(user, password)):
            # An unknown name may be a password that was typed into the wrong field.
            audit(step, stranger, "login refused", detail=user.name if user else None)
            return None
        token = new_token()
        audit(
            step,
            name_of_person(user.name),
            _LOG_IN,
            request_id=_digest(user, token),
            detail=address,
        )
        return token


def log_out(deployment: Deployment, actor: Actor, token: str) -> None:
    [user] = (each for each in deployment.config.console.users if each.name == actor.login)
    with deployment.step(durable=False) as step:
        audit(step, name_of_person(user.name), _LOG_OUT, request_id=_digest(user, token))
        presence.leave(step, actor)


def user_of(
    deployment: Deployment, token: str, expected: ConsoleUser | None = None
) -> ConsoleUser | None:
    """Returns who has logged in with the token. Naming who is `expected` saves trying all."""
    settings, c = deployment.config.console, AuditEntry.c
    users = {_digest(user, token): user for user in ([expected] if expected else settings.users)}
    with deployment.step(durable=False) as step:
        newest = step.first(
            AuditEntry,
            among(c.actor, (name_of_person(each.name) for each in users.values())),
            c.occurred_at > step.after(-settings.login_for),
            among(c.request_id, users),
            among(c.action, (_LOG_IN, _LOG_OUT)),
            order_by=c.occurred_at.desc(),
        )
    return users.get(newest.request_id or "") if newest and newest.action == _LOG_IN else None


def _digest(user: ConsoleUser, token: str) -> str:
    secret = user.password or user.password_hash
    assert secret
    login = f"{user.name}:{secret.get_secret_value()}"
    return hmac.new(token.encode(), login.encode(errors="replace"), "sha256").hexdigest()
