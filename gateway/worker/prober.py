"""Tries the peers and the operators before a sender has to. One node makes each round."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import sqlalchemy as sa
import structlog

from gateway.centre import peers
from gateway.centre.sms import automatic_replies
from gateway.centre.step import Deployment
from gateway.common.errors import DatabaseUnavailable
from gateway.config.sections import Destination
from gateway.dispatch import DispatchClient
from gateway.http_client import public_url
from gateway.monitoring.checks import Check, peer_checks
from gateway.sources import Sources
from gateway.store.transaction import Transaction
from gateway.worker.loop import Loop
from gateway.worker.thread_pool import ThreadPool

log = structlog.get_logger()

_POLL_SECONDS = 1
_NO_LOCATIONS: dict[str, object] = {"incominglocalization": {"IncomingLocalization": []}}

# Returns what is wrong, if anything.
Trial = Callable[[], str | None]


class Prober:
    def __init__(self, deployment: Deployment, sources: Sources, client: DispatchClient) -> None:
        self._deployment = deployment
        self._under_way: set[str] = set()
        self._threads = ThreadPool("probe")
        self.follow(sources, client)
        poll = min(_POLL_SECONDS, self._config.probe.interval / 4 or _POLL_SECONDS)
        self.loop = Loop("probes", self._turn, poll)

    def follow(self, sources: Sources, client: DispatchClient) -> None:
        """Probe the peers of the configuration as it is now."""
        self._client = client
        self._config = config = self._deployment.config
        self._empty_pushes = dict(self._soap_trials())
        self._by_soap = self._empty_pushes if config.probe.by_soap else {}
        self._trials: dict[str, Trial] = {
            name: partial(_failure, check) for name, check in peer_checks(config)
        } | self._by_soap
        if config.location.gis_url:
            self._trials["GIS"] = sources.check_gis

    def _turn(self) -> None:
        settings = self._config.probe
        with self._deployment.statements() as tx:
            is_due = settings.interval > 0 and _take_round(tx, "probed_at", settings.interval)
            is_asked = peers.take_asked_check(tx)
        if is_asked:
            self._begin(self._checks_of_failing_urls())
        if is_due or is_asked:
            self._begin(self._trials)
        if settings.phone:
            with self._deployment.step(settings.phone, durable=False) as step:
                is_ours = _take_round(step, "test_sms_at", settings.sms_interval)
                for operator in self._config.links if is_ours else ():
                    automatic_replies.send_test_sms(step, settings.phone, operator)

    def _checks_of_failing_urls(self) -> dict[str, Trial]:
        """Only a SOAP call can show that a URL takes pushes again."""
        with self._deployment.step(durable=False) as step:
            return {
                peers.name_of_check(url): trial
                for url, trial in self._empty_pushes.items()
                if url not in self._by_soap and peers.is_failing(step, url)
            }

    def _begin(self, trials: dict[str, Trial]) -> None:
        for name, trial in list(trials.items()):
            if name not in self._under_way:
                self._threads.run(partial(self._probe, name, trial))

    def _probe(self, name: str, trial: Trial) -> None:
        self._under_way.add(name)
        started = time.monotonic()
        try:
            error = trial()
            seconds = time.monotonic() - started
            with suppress(DatabaseUnavailable), self._deployment.step(durable=False) as step:
                peers.record_probe(step, name, seconds, error, is_real=name in self._by_soap)
        except Exception:
            log.exception("probe_crashed", peer=name)
        finally:
            self._under_way.discard(name)

    def _soap_trials(self) -> Iterator[tuple[str, Trial]]:
        for destination in self._config.destinations:
            if self._client.offers(destination, "ReceiveLocalization"):
                for url in destination.urls_for("ReceiveLocalization"):
                    yield public_url(url), partial(self._push_nothing, destination, url)

    def _push_nothing(self, destination: Destination, url: str) -> str | None:
        return self._client.try_url(destination, url, "ReceiveLocalization", _NO_LOCATIONS).error


def _take_round(tx: Transaction, column: str, interval: float) -> bool:
    statement = sa.text(f"""
        UPDATE deployment SET {column} = clock()
        WHERE {column} IS NULL OR {column} <= clock() - make_interval(secs => :interval)
    """)
    return bool(tx.execute(statement, {"interval": float(interval)}).rowcount)


def _failure(check: Check) -> str | None:
    return next((verdict.cause for verdict in check() if verdict.level == "failed"), None)
