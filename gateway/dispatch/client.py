"""Offers one item to the URLs of a destination, until one takes it."""

import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import structlog

from gateway.config import Config
from gateway.config.sections import Access, Destination
from gateway.config.values import PushOperation
from gateway.dispatch.messages import Message, MessageBuilder, reply_error
from gateway.http_client import HttpClient, HttpError, public_url

log = structlog.get_logger()

MAX_REPLY_BYTES = 262_144


@dataclass(frozen=True)
class Attempt:
    """One call. It holds no credentials and nothing that the dispatch system wrote."""

    url: str
    started_at: datetime
    seconds: float
    error: str | None


class DispatchClient:
    """Thread-safe."""

    def __init__(self, config: Config) -> None:
        self._settings = config.delivery
        self._agency = config.agency
        self._builders: dict[object, MessageBuilder] = {}
        self._cooling_until: dict[str, float] = {}
        self._http: dict[object, HttpClient] = {}
        # An unusable certificate or WSDL should stop the start, not the first SMS.
        for destination in config.destinations:
            self._http_for(destination)
            self._builder_for(destination)

    def offers(self, destination: Destination, operation: PushOperation) -> bool:
        """False if the destination's own WSDL lacks the operation."""
        return self._builder_for(destination).offers(operation)

    def push(
        self,
        destination: Destination,
        operation: PushOperation,
        arguments: Mapping[str, Any],
        *,
        stopping: threading.Event | None = None,
    ) -> list[Attempt]:
        """The attempts made; the item was taken if the last has no error. Never raises.

        The first attempt is always made. Once `stopping` is set, no other follows.
        """
        urls = destination.urls_for(operation)
        try:
            message = self._builder_for(destination).build(operation, arguments)
        except Exception:
            log.exception("dispatch_request_not_built", operation=operation)
            error = "the item does not fit the dispatch contract"
            return [Attempt(public_url(urls[0]), datetime.now(UTC), 0.0, error)]
        attempts = []
        for url in self._turns(urls):
            attempts.append(attempt := self._attempt(url, message, destination))
            if attempt.error is None:
                self._cooling_until.pop(url, None)
                break
            self._cooling_until[url] = time.monotonic() + self._settings.url_cooldown
            if stopping and stopping.is_set():
                break
        return attempts

    def try_url(
        self,
        destination: Destination,
        url: str,
        operation: PushOperation,
        arguments: Mapping[str, Any],
    ) -> Attempt:
        return self._attempt(
            url, self._builder_for(destination).build(operation, arguments), destination
        )

    def close(self) -> None:
        for http in list(self._http.values()):
            http.close()

    def _turns(self, urls: list[str]) -> Iterator[str]:
        now = time.monotonic()
        in_order = sorted(urls, key=lambda url: self._cooling_until.get(url, now) > now)
        for _ in range(self._settings.cycles):
            yield from in_order

    def _attempt(self, url: str, message: Message, access: Access) -> Attempt:
        started_at, start = datetime.now(UTC), time.monotonic()
        error = self._send(url, message, access)
        return Attempt(public_url(url), started_at, time.monotonic() - start, error)

    def _send(self, url: str, message: Message, access: Access) -> str | None:
        try:
            headers, content = message.request_to(url)
            reply = self._http_for(access).request(
                "POST", url, timeout=self._settings.timeout, headers=headers, content=content
            )
            return reply_error(message.operation, reply)
        except HttpError as error:
            return str(error)
        except Exception as error:
            # Whatever went wrong at this URL, the next one must still get its turn.
            log.exception("dispatch_call_crashed", operation=message.operation.ours.name)
            return f"internal error ({type(error).__name__})"

    def _http_for(self, access: Access) -> HttpClient:
        key = access.tls, access.login, access.proxy
        return self._http.get(key) or self._http.setdefault(
            key, HttpClient.of(access, max_reply_bytes=MAX_REPLY_BYTES)
        )

    def _builder_for(self, destination: Destination) -> MessageBuilder:
        key = destination.contract_key
        return self._builders.get(key) or self._builders.setdefault(
            key, MessageBuilder.of(destination, self._agency)
        )
