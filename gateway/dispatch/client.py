"""Offers one item to the URLs of a destination, until one takes it."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import structlog
from zeep.exceptions import ValidationError

from gateway.config import Config
from gateway.config.sections import Access, Receiver
from gateway.config.values import PushOperation
from gateway.dispatch.mappings import mapping_for
from gateway.dispatch.replies import reply_error
from gateway.dispatch.service import MAX_REPLY_BYTES, DispatchService
from gateway.http_client import HttpClient, HttpError, public_url

log = structlog.get_logger()

_DOES_NOT_FIT = "the item does not fit the dispatch contract"


@dataclass(frozen=True)
class Attempt:
    """Records one call. It holds no credentials and nothing that the dispatch system wrote."""

    url: str
    started_at: datetime
    seconds: float
    error: str | None


class DispatchClient:
    """Pushes items to the dispatch systems and services of a configuration. It is thread-safe."""

    def __init__(self, config: Config) -> None:
        self._settings = config.delivery
        self._agency = config.agency
        self._services: dict[object, DispatchService] = {}
        self._cooling_until: dict[str, float] = {}
        self._http: dict[object, HttpClient] = {}
        # An unusable certificate or WSDL should stop the start, not the first SMS.
        for destination in (*config.destinations, *config.services):
            self._service_for(destination)

    def offers(self, destination: Receiver, operation: PushOperation) -> bool:
        """Says whether the destination's WSDL has the operation."""
        return operation in self._service_for(destination).operations

    def push(
        self,
        destination: Receiver,
        operation: PushOperation,
        arguments: Mapping[str, Any],
        *,
        stopping: threading.Event | None = None,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> list[Attempt]:
        """Calls the URLs in turn until one takes the item, and returns the attempts. Never raises.

        The item was taken if the last attempt has no error. The first attempt is always made.
        Once `stopping` is set, or the item `is_wanted` no more, no other follows.
        """
        attempts = []
        for url in self._turns(destination.urls_for(operation)):
            attempts.append(attempt := self.try_url(destination, url, operation, arguments))
            if attempt.error == _DOES_NOT_FIT:
                break
            if attempt.error is None:
                self._cooling_until.pop(url, None)
                break
            self._cooling_until[url] = time.monotonic() + self._settings.url_cooldown
            if (stopping and stopping.is_set()) or not is_wanted():
                break
        return attempts

    def try_url(
        self,
        destination: Receiver,
        url: str,
        operation: PushOperation,
        arguments: Mapping[str, Any],
    ) -> Attempt:
        """Makes one call to one URL."""
        started_at, start = datetime.now(UTC), time.monotonic()
        try:
            service = self._service_for(destination)
            reply = service.call(url, operation, arguments)
            error = reply_error(service.operations[operation], reply)
        except HttpError as failure:
            error = str(failure)
        except ValidationError:
            log.exception("dispatch_request_not_built", operation=operation)
            error = _DOES_NOT_FIT
        except Exception as failure:
            # Whatever went wrong at this URL, the next one must still get its turn.
            log.exception("dispatch_call_crashed", operation=operation)
            error = f"internal error ({type(failure).__name__})"
        return Attempt(public_url(url), started_at, time.monotonic() - start, error)

    def close(self) -> None:
        """Closes the idle connections, and lets the calls under way finish."""
        for http in list(self._http.values()):
            http.close()

    def _turns(self, urls: list[str]) -> Iterator[str]:
        now = time.monotonic()
        in_order = sorted(urls, key=lambda url: self._cooling_until.get(url, now) > now)
        for _ in range(self._settings.cycles):
            yield from in_order

    def _service_for(self, destination: Receiver) -> DispatchService:
        key = tuple(destination.urls), destination.contract_key, _access_key(destination)
        if key not in self._services:
            mapping, http = mapping_for(destination, self._agency), self._http_for(destination)
            self._services[key] = DispatchService(mapping, http, self._settings.timeout)
        return self._services[key]

    def _http_for(self, access: Access) -> HttpClient:
        key = _access_key(access)
        return self._http.get(key) or self._http.setdefault(
            key, HttpClient.of(access, max_reply_bytes=MAX_REPLY_BYTES)
        )


def _access_key(access: Access) -> object:
    return access.tls, access.login, access.proxy
