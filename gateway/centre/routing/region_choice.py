"""Chooses the region of a session from what the sources have said so far. Pure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gateway.config.values import Source


@dataclass(frozen=True)
class Evidence:
    region: int | None = None
    inside_one_region: bool = False
    may_answer: bool = False  # it has not answered yet
    wait: float = 0  # seconds from the first fragment
    lack: str = ""  # why it gives no region, if that is known


@dataclass(frozen=True)
class Choice:
    """With no source, the sender is unlocated."""

    source: Source | None
    region: int | None
    reason: str


def choose_region(
    order: Sequence[Source],
    evidence: Mapping[Source, Evidence],
    elapsed: float,
    *,
    decide_early: bool = False,
    last_resort: Choice | None = None,
) -> Choice | None:
    """The first source in order that gives a region. None while a better one can still answer."""
    dloc = evidence["DLOC"] if "DLOC" in order else Evidence()
    settled_by_dloc = decide_early and dloc.region is not None and dloc.inside_one_region
    remarks = []
    for source in order:
        said = evidence[source]
        if said.region is not None:
            remarks.append(f"{source} gave region {said.region}")
            return Choice(source, said.region, "; ".join(remarks))
        lack = f" ({said.lack})" if said.lack else ""
        if not said.may_answer:
            remarks.append(f"{source} gave no region{lack}")
        elif elapsed >= said.wait:
            remarks.append(f"{source} gave no region within {said.wait:g} s{lack}")
        elif source == "AML" and settled_by_dloc:
            remarks.append("AML was not awaited, as the DLOC area lies in one region")
        else:
            return None
    if last_resort:
        return replace(last_resort, reason="; ".join([*remarks, last_resort.reason]))
    return Choice(None, None, "; ".join(remarks) or "no source is used for routing")
