"""What an alert is, and a problem that it finds. problems.py has the list of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from gateway.monitoring.overview import Overview


class Case(NamedTuple):
    """One instance of an alert. Its text may change, but its subject and region stay."""

    text: str
    subject: str = ""
    region: int | None = None
    size: int = 1  # A case that grows needs attention anew.


Finder = Callable[[Overview], Iterable[Case]]


@dataclass(frozen=True)
class Problem:
    alert: str
    text: str
    is_critical: bool
    id: str
    region: int | None  # One without a region is common to all.
    size: int

    def concerns(self, region: int | None) -> bool:
        return region is None or self.region in (None, region)


@dataclass(frozen=True)
class Alert:
    name: str
    summary: str
    rule: str
    is_critical: bool = False
    after: str = ""  # The rule must hold for this long before Prometheus wakes anyone.
    find: Finder = lambda _: ()

    def problem(self, case: Case) -> Problem:
        # The destination without a region serves any region, so its problems are common.
        region = case.region or None
        key = "/".join(str(each) for each in (self.name, region, case.subject) if each)
        return Problem(self.name, case.text, self.is_critical, key, region, case.size)
