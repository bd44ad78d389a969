"""Says to whom a conversation can be handed, and who of them could take it now."""

from dataclasses import dataclass
from typing import Literal

from gateway.centre import peers
from gateway.centre.access import Actor
from gateway.centre.reading import timeline
from gateway.centre.reading.board import Board, Colleague
from gateway.centre.step import Step

Readiness = Literal[
    "free", "busy", "full", "muted", "on_call", "none_free", "empty", "works", "failing"
]


@dataclass(frozen=True)
class Takers:
    region: int
    colleagues: dict[str, Readiness]  # The free stand first.
    regions: dict[int, Readiness]  # Its own is among them.


def read(step: Step, actor: Actor, key: str, board: Board) -> Takers:
    conversation = timeline.standing_of(step, actor, key, is_live=True).conversation
    own, config, failing = conversation.region or 0, step.config, peers.failing_regions(step)

    def others_in(region: int) -> dict[str, Readiness]:
        there = [each for each in board.colleagues_in(region) if each.name != actor.login]
        there.sort(key=lambda each: each.name not in board.free)
        return {each.name: readiness_of(step, board, each) for each in there}

    def of_region(region: int) -> Readiness:
        if not config.is_desk(region):
            return "failing" if region in failing else "works"
        there = others_in(region).values()
        return "free" if "free" in there else "none_free" if there else "empty"

    regions = [own, *config.served_regions] if conversation.session_id else [own]
    return Takers(own, others_in(own), {each: of_region(each) for each in regions})


def readiness_of(step: Step, board: Board, colleague: Colleague) -> Readiness:
    if colleague.name in board.free:
        return "free"
    if colleague.holds >= step.config.desk.conversations:
        return "full"
    if colleague.name in board.telephony.on_call:
        return "on_call"
    return "muted" if colleague.is_muted else "busy"
