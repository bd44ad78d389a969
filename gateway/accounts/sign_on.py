"""Gives an account and a login to somebody for whom the provider has vouched."""

import re
from collections.abc import Mapping
from itertools import count
from typing import Any

from gateway.accounts import logins
from gateway.accounts.keeping import described
from gateway.centre import old_nodes
from gateway.centre.access import name_of_person
from gateway.centre.journal import audit
from gateway.centre.step import Deployment, Step
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.language import tr
from gateway.config.sections import Grant, OidcSettings
from gateway.config.values import ROLES, as_list
from gateway.sms.text import xml_safe
from gateway.store.tables import Account

# No other user's name can hold a colon, so nobody who signs on is taken for one of them.
PREFIX = "sso:"

# Keycloak and Entra give the first of these claims, and ADFS the next two.
_NAME_CLAIMS = ("preferred_username", "upn", "unique_name", "email", "sub")


def log_in(
    deployment: Deployment, settings: OidcSettings, claims: Mapping[str, Any], address: str
) -> str:
    """Returns the token of a new login. Raises Refusal. The groups decide anew each time."""
    c, grant = Account.c, _grant_for(settings, claims)
    with deployment.step(durable=False) as step:
        step.lock("accounts")
        subject = xml_safe(str(claims["sub"]))[:255]
        account = step.first(Account, c.issuer == settings.issuer, c.subject == subject)
        if grant and not (account and account.is_disabled):
            old_nodes.check_none_is_listed(step)
            account = account or _create(step, settings.issuer, subject, claims, grant)
            _follow(step, account, claims, grant)
            return logins.begin(step, account, address)
        if account:
            logins.end_all(step, account.name)
        name = account.name if account else _name_in(claims)
        why = "disabled" if grant else "in no group"
        audit(step, f"single sign-on from {address}", "login refused", detail=f"{name}: {why}")
    problem = tr("your account is disabled") if grant else tr("you are in no group that has access")
    raise Refusal(ErrorCode.NOT_YOURS, problem)


def _grant_for(settings: OidcSettings, claims: Mapping[str, Any]) -> Grant | None:
    """The highest role counts, then a national one, and then the first group in the file."""
    theirs = as_list(claims.get(settings.groups_claim))
    grants = (grant for group, grant in settings.groups.items() if group in theirs)
    return min(grants, key=lambda each: (ROLES.index(each.role), bool(each.region)), default=None)


def _name_in(claims: Mapping[str, Any]) -> str:
    own = next((str(claims[each]) for each in _NAME_CLAIMS if claims.get(each)), "")
    return PREFIX + re.sub(r"[^\w.@-]", "_", own)[:54]


def _create(
    step: Step, issuer: str, subject: str, claims: Mapping[str, Any], grant: Grant
) -> Account:
    wanted = _name_in(claims)
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    name = next(each for each in names if not step.find(Account, each))
    audit(step, name_of_person(name), "add user", detail=f"{name}: {described(dict(grant))}")
    return step.add(
        Account(name=name, role=grant.role, region=grant.region, issuer=issuer, subject=subject)
    )


def _follow(step: Step, account: Account, claims: Mapping[str, Any], grant: Grant) -> None:
    step.change(account, full_name=xml_safe(str(claims.get("name") or account.full_name))[:200])
    if (before := {"role": account.role, "region": account.region}) != dict(grant):
        step.change(account, **dict(grant), version=account.version + 1)
        logins.end_all(step, account.name)
        detail = f"{account.name}: {described(before)} → {described(dict(grant))}"
        audit(step, name_of_person(account.name), "change user", detail=detail)
