"""Writes the ledger of availability. `gateway.availability` reads it."""

from collections.abc import Callable

import sqlalchemy as sa

from gateway.availability.balance import RESOLUTION_SECONDS
from gateway.centre import peers
from gateway.centre.step import Deployment, Step
from gateway.common.errors import DatabaseUnavailable
from gateway.geo.regions import NATIONAL
from gateway.monitoring.reading import read_database, read_links, read_nodes, read_sources
from gateway.store.tables import OutageCause, PeerOutage

# One node's entry serves for all during this time.
_FRESH_SECONDS = 1.5

_NEWEST = "id = (SELECT max(id) FROM uptime)"
_IS_FRESH = sa.text(f"""
    SELECT EXISTS (
        SELECT FROM uptime WHERE {_NEWEST} AND ended_at > clock() - interval '{_FRESH_SECONDS} s'
    )
""")
# This writes to the WAL and to no table, so its commit waits for a standby without holding a lock.
_WRITE = sa.text("SELECT pg_logical_emit_message(true, 'izs-gateway', '')")
_EXTEND = sa.text(f"""
    WITH extended AS (
        UPDATE uptime SET ended_at = greatest(ended_at, clock())
        WHERE {_NEWEST} AND ended_at >= clock() - interval '{RESOLUTION_SECONDS} s' RETURNING id
    )
    INSERT INTO uptime (began_at, ended_at, cause_ahead)
    SELECT clock(), clock(), :cause WHERE NOT EXISTS (SELECT FROM extended)
""")
_MAX_CAUSE = 200


class Ledger:
    """`hindrance` says what keeps this node from working, apart from the database."""

    def __init__(self, deployment: Deployment, hindrance: Callable[[], OutageCause | None]) -> None:
        self._deployment = deployment
        self._hindrance = hindrance
        # This is the first thing that has kept this node from working since the last entry.
        self._cause: OutageCause | None = "stopped"

    def record(self) -> None:
        """Proves that this node can do its job now, and then says so. Call it every second."""
        try:
            self._record()
        except DatabaseUnavailable:
            self._cause = self._cause or "database"
            raise

    def _record(self) -> None:
        deployment = self._deployment
        with deployment.step(durable=False) as step:
            if step.execute(_IS_FRESH).scalar():
                self._cause = None
                return
            # Each further commit that waits would take one more of the server's connections.
            is_waiting = read_database(step).commits_waiting
        if is_waiting:
            self._cause = "standby"
        elif hindrance := self._hindrance():
            self._cause = self._cause or hindrance
        else:
            with deployment.step() as step:
                step.execute(_WRITE)
            with deployment.statements() as tx:
                tx.execute(_EXTEND, {"cause": self._cause or "unknown"})
            self._cause = None
            with deployment.step(durable=False) as step:
                _record_peers(step)


def _record_peers(step: Step) -> None:
    if not (failing := _failing_peers(step)):
        return
    step.lock("peer outages")
    for peer, cause in failing.items():
        last = step.first(PeerOutage, PeerOutage.c.peer == peer, order_by=PeerOutage.c.id.desc())
        if last and step.age(last.ended_at) <= RESOLUTION_SECONDS:
            step.change(last, ended_at=max(step.now, last.ended_at))
        else:
            cause = cause[:_MAX_CAUSE]
            step.add(PeerOutage(peer=peer, cause=cause, began_at=step.now, ended_at=step.now))


def _failing_peers(step: Step) -> dict[str, str]:
    config, failing = step.config, {}
    for operator, links in read_links(step, read_nodes(step)).items():
        if links and not any(each.is_up for each in links):
            failing[f"link/{operator}"] = links[0].reason
    for each in read_sources(step):
        if each.last_call.health == "down":
            failing[each.name.replace(" ", "/")] = each.last_call.error or ""
    own = {each.region or NATIONAL for each in config.destinations}
    for region in own & peers.failing_regions(step):
        cause = "nobody is at the desk" if config.is_desk(region) else "every URL is failing"
        failing[f"dispatch/{region}"] = cause
    return failing
