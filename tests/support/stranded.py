"""Scenes with a dispatch system that is down, full or unattended."""

import json

from click.testing import CliRunner

from gateway.centre.conversations import stranded
from gateway.cli import main
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.sandbox.world import region_of_path
from gateway.store.tables import Push
from tests.support.sessions import located
from tests.support.waiting import eventually

OLOMOUC, ZLIN = 124, 141
UNAVAILABLE = "Operator neni dostupny. Pozadejte nekoho, at zavola."


def destinations(by_region):
    """A `dispatch` setting with these further keys."""
    return lambda world: [
        world.destination(r, **by_region.get(r, {})) for r in (NATIONAL, *REGIONS)
    ]


def take_down(rig, *regions):
    rig.dispatch.fail("http_error", when=lambda call: region_of_path(call.path) in regions)


def failed_push(rig, phone):
    its = Push.c.phone == phone, Push.c.kind == "sms", Push.c.state == "failed"
    return eventually(lambda: rig.stored(Push, *its), what="a failed push")[0]


def undelivered(rig, region):
    """The phone of a sender whose SMS that region has failed to take."""
    rig.text(phone := located(rig, region), "Pomoc")
    failed_push(rig, phone)
    return phone


def wait_out(rig, seconds):
    """Let the time pass, and all be done that is done for those who are stranded by then."""
    rig.settle()
    rig.advance(seconds)

    def is_swept():
        with rig.deployment.statements() as tx:
            return not stranded.sweep(tx, rig.config, 1)

    eventually(is_swept, what="the escalation")
    rig.settle()


def run(rig, *arguments):
    """`izs-gateway ...`, in this process."""
    return CliRunner().invoke(main, [*map(str, arguments), "--config", str(rig.config_path)])


def status(rig):
    return json.loads(run(rig, "status", "--json").stdout)


def alerts(rig):
    return {problem["alert"] for problem in status(rig)["problems"]}


def stranded_now(rig):
    return [(each["region"], each["cause"]) for each in status(rig)["stranded"]]
