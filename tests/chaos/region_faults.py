"""Dispatch systems that are dead, full or unattended. Like the other faults, each proves itself."""

import time

from gateway.geo.regions import NATIONAL
from gateway.sandbox.world import region_of_path
from tests.chaos import floor
from tests.chaos.stage import wait
from tests.support.rig import run_command

_SECONDS_BETWEEN_SENDERS = 3


def kill_dispatch(stage, random):
    """On 158 all of it; else in one region that has a fallback, and in one that has none."""
    has_regions = stage.traffic.floor is not None
    dead = (floor.DEAD, floor.DEAD_WITHOUT_FALLBACK) if has_regions else (NATIONAL,)
    stranded = _newly_stranded(stage, dead[-1], "undelivered")
    stage.world.dispatch.fail("disconnect", when=lambda call: region_of_path(call.path) in dead)
    until, phones = time.monotonic() + stage.outage_seconds, []
    while time.monotonic() < until:
        if has_regions:
            phones.append([stage.traffic.text_from(region) for region in dead])
        time.sleep(_SECONDS_BETWEEN_SENDERS)
    wait(stranded, "a stranded sender")
    for phone, _ in phones:
        _wait_for_sms(stage, phone, floor.FALLBACKS[floor.DEAD])
    stage.world.dispatch.recover()
    for _, phone in phones:
        _wait_for_sms(stage, phone, floor.DEAD_WITHOUT_FALLBACK)
    return {}


def fill_a_region(stage, random):
    """One sender gets in, one goes to the fallback, and one is held until a person acts."""
    stranded = _newly_stranded(stage, floor.FULL, "held")
    stage.traffic.floor.ending_none = set(floor.LIMITED)
    for region in floor.LIMITED:
        _wait_for_sms(stage, stage.traffic.text_from(floor.FULL), region)
    moved = stranded()
    last = stage.traffic.text_from(floor.FULL)
    [session_id] = wait(lambda: stranded() - moved - _delivered(stage), "a held sender to strand")
    _command(stage, "release", session_id)
    _wait_for_sms(stage, last, floor.FULL)
    stage.traffic.floor.resume()
    return {}


def leave_a_region_unattended(stage, random):
    """A person moves one sender away. The other waits until the dispatchers are back."""
    stranded, dispatchers = (
        _newly_stranded(stage, floor.UNATTENDED, "unanswered"),
        stage.traffic.floor,
    )
    dispatchers.unattended = {floor.UNATTENDED}
    for _ in range(2):
        stage.traffic.text_from(floor.UNATTENDED)
    wait(lambda: len(stranded()) >= 2, "two unanswered senders")
    moved, left, *_ = stranded()
    _command(stage, "move", moved, "--region", random.choice(floor.ORDINARY))
    wait(lambda: moved in dispatchers.answered_at, "an answer in the new region")
    dispatchers.resume()
    wait(lambda: left in dispatchers.answered_at, "an answer in the old region")
    return {}


def _newly_stranded(stage, region, cause):
    before = set(stage.watch.seen(region, cause))
    return lambda: set(stage.watch.seen(region, cause)) - before


def _delivered(stage):
    return {sms["sessionId"] for sms in stage.world.dispatch.taken("ReceiveSms", typ="Sms")}


def _wait_for_sms(stage, phone, region):
    def is_there():
        return stage.world.dispatch.taken("ReceiveSms", phoneNumber=phone, kodKraj=region)

    wait(is_there, f"a sender to reach region {region}")


def _command(stage, *arguments):
    result = run_command("sessions", *arguments, "--config", stage.nodes[0].config_path)
    assert result.returncode == 0, result.stderr
