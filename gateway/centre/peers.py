"""How the URLs that we push to and the sources are doing, by their last call and last probe."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Literal

import sqlalchemy as sa

from gateway.centre.handlers import presence
from gateway.centre.step import Step
from gateway.common.errors import ErrorCode
from gateway.geo.regions import NATIONAL, REGIONS
from gateway.http_client import public_url
from gateway.store.tables import Probe
from gateway.store.transaction import Transaction, among

# How long an event counts as recent, and a peer's last failure as its present state.
RECENT = 900

# While a probe of this name is stored, a person waits for a worker to try all peers.
_ASKED = "check asked"

Health = Literal["up", "down", "unknown"]

# With "=" the planner may walk the whole primary key in search of a URL that was never called.
_ATTEMPTS = """
    SELECT name, started_at, seconds, error
    FROM unnest(CAST(:names AS text[])) AS wanted(name), LATERAL (
        SELECT started_at, seconds, error FROM (
            SELECT id, push_id, started_at, seconds, error FROM push_attempt
            WHERE url BETWEEN name AND name ORDER BY url DESC, id DESC LIMIT {newest}
        ) AS attempt WHERE {wanted} ORDER BY id DESC LIMIT 1
    ) AS last
"""
_LAST_ATTEMPTS = sa.text(_ATTEMPTS.format(newest=1, wanted="true"))
_LAST_SMS_ATTEMPTS = sa.text(
    _ATTEMPTS.format(newest=50, wanted="(SELECT kind FROM push WHERE id = push_id) = 'sms'")
)
_LAST_ANSWERS = sa.text(f"""
    SELECT name, started_at, seconds, error
    FROM unnest(CAST(:names AS text[])) AS wanted(name), LATERAL (
        SELECT created_at AS started_at,
               extract(epoch FROM finished_at - created_at)::float AS seconds,
               CASE WHEN code <> {ErrorCode.DLOC_NO_POSITION} THEN error END AS error
        FROM location_query
        WHERE lane = name AND finished_at IS NOT NULL ORDER BY finished_at DESC LIMIT 1
    ) AS last
""")


@dataclass(frozen=True)
class LastCall:
    health: Health = "unknown"
    age: float | None = None
    seconds: float | None = None
    error: str | None = None


def of_urls(step: Step, urls: Sequence[str]) -> dict[str, LastCall]:
    return _last_calls(step, _LAST_ATTEMPTS, urls)


def of_sources(step: Step, lanes: Sequence[str]) -> dict[str, LastCall]:
    return _last_calls(step, _LAST_ANSWERS, lanes)


def is_failing(step: Step, url: str) -> bool:
    """Says whether the URL's last call failed, or its last call with an SMS."""
    queries = _LAST_ATTEMPTS, _LAST_SMS_ATTEMPTS
    return any(_last_calls(step, query, [url])[url].health == "down" for query in queries)


def failing_regions(step: Step) -> set[int]:
    """Returns those without a destination, without a URL that works, or with an empty desk."""
    return set(failure_ages(step))


def failure_ages(step: Step) -> dict[int, float | None]:
    """Returns for each failing region how long ago its last call failed, if it has URLs."""
    urls = {
        region: [public_url(url) for url in destination.urls_for("ReceiveSms")]
        for region in (NATIONAL, *REGIONS)
        if (destination := step.config.destination_for(region))
    }
    calls = _last_calls(step, _LAST_SMS_ATTEMPTS, [*{u for each in urls.values() for u in each}])
    desks = set(filter(step.config.is_desk, urls))
    staffed = {each.region for each in presence.present(step)} if desks else set()
    attended = {each for each in desks if step.config.is_attended_by(each, staffed)}
    return {
        region: min((calls[url].age or 0 for url in urls.get(region, ())), default=None)
        for region in (NATIONAL, *REGIONS)
        if region not in attended
        if all(calls[url].health == "down" for url in urls.get(region, ()))
    }


def record_probe(
    step: Step, name: str, seconds: float, error: str | None, *, is_real: bool
) -> None:
    """A bare GET may pass where every push fails, so it proves only the end of what it has seen."""
    last, started_at = step.find(Probe, name), step.after(-seconds)
    proven_at = last.proven_at if last else None
    if not error and (is_real or (last and last.error)):
        proven_at = started_at
    step.put(
        Probe(name=name, started_at=started_at, seconds=seconds, error=error, proven_at=proven_at)
    )


def ask_for_check(step: Step) -> None:
    step.put(Probe(name=_ASKED, started_at=step.now, seconds=0, error=None, proven_at=None))


def take_asked_check(tx: Transaction) -> bool:
    """Returns whether a person has asked for a check. Only one of the nodes gets True."""
    return bool(tx.delete_where(Probe, Probe.c.name == _ASKED))


def name_of_service(url: str) -> str:
    """Returns the name under which a service's URL is recorded, which may be dispatch's too."""
    return f"service {url}"


def name_of_check(url: str) -> str:
    """Returns the name under which a SOAP call is recorded that a person has asked for.

    It counts as a real call, so it is kept apart from the bare GETs, which would overwrite it.
    """
    return f"check of {url}"


def _last_calls(step: Step, query: sa.TextClause, names: Sequence[str]) -> dict[str, LastCall]:
    real = {row.name: row for row in step.rows(query, {"names": list(names)})}
    stored = step.all(Probe, among(Probe.c.name, [*names, *map(name_of_check, names)]))
    probes = {each.name: each for each in stored}
    return {
        name: _more_telling(
            step, _newer(real.get(name), probes.get(name_of_check(name))), probes.get(name)
        )
        for name in names
    }


def _newer(*calls: Any) -> Any:
    return max(filter(None, calls), key=_ended_at, default=None)


def _ended_at(call: Any) -> datetime:
    ended_at: datetime = call.started_at + timedelta(seconds=call.seconds)
    return ended_at


def _more_telling(step: Step, real: Any, probe: Probe | None) -> LastCall:
    by_call = _judged(step, real, RECENT)
    by_probe = _judged(step, probe, max(RECENT, 2 * step.config.probe.interval))
    if not (real and probe):
        return by_call if real else by_probe
    is_disproved = probe.proven_at and probe.proven_at > _ended_at(real)
    if by_call.health == "down" and not is_disproved:
        return by_call
    return min(by_call, by_probe, key=lambda call: call.age or 0)


def _judged(step: Step, call: Any, valid_for: float) -> LastCall:
    if call is None:
        return LastCall()
    age = max(0, step.age(call.started_at) - call.seconds)
    # A backup URL may not be called again for months, so an old failure proves nothing.
    health: Health = "up" if not call.error else "down" if age <= valid_for else "unknown"
    return LastCall(health, age, call.seconds, call.error)
