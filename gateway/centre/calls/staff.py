"""Finds the user of the desk whom the telephone system names."""

from gateway.centre.access import Actor
from gateway.centre.step import Step
from gateway.store.tables import Account


def named(step: Step, name: str) -> Actor | None:
    """Returns the user with this login, or else with this extension."""
    return _first(step, "name", name.strip()) or with_extension(step, name.strip())


def with_extension(step: Step, extension: str) -> Actor | None:
    return _first(step, "extension", extension)


def _first(step: Step, column: str, value: str) -> Actor | None:
    """As at the login, a user of the file goes before an account."""
    in_file = {user.name: user for user in step.config.console.users}
    people = [Actor.person(each) for each in in_file.values() if getattr(each, column) == value]
    accounts = step.all(Account, Account.c[column] == value, ~Account.c.is_disabled)
    people += [Actor.person(each) for each in accounts if each.name not in in_file]
    return next((each for each in people if each.may("answer")), None)
