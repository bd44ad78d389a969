"""Calls a watcher while nothing is critical. Only its silence can tell that every node is dead."""

from contextlib import closing

import structlog

from gateway.centre.step import Deployment
from gateway.common.errors import SetupError
from gateway.config.sections import HeartbeatSettings
from gateway.http_client import HttpClient, HttpError
from gateway.monitoring.overview import HEARTBEAT
from gateway.notifications.channel import state_of

log = structlog.get_logger()

_TIMEOUT_SECONDS = 10
_MAX_REPLY_BYTES = 1_000_000


def beat_if_due(deployment: Deployment, settings: HeartbeatSettings) -> None:
    with deployment.step(durable=False) as step:
        state = state_of(step, HEARTBEAT)
        # The interval may have been shortened since the last call.
        if step.now < state.busy_until <= step.after(settings.interval):
            return
        step.change(state, busy_until=step.after(settings.interval))
    if error := call(settings):
        log.error("heartbeat_failed", cause=error)
    with deployment.step(durable=False) as step:
        step.change(state_of(step, HEARTBEAT), error=error)


def call(settings: HeartbeatSettings) -> str | None:
    """Returns what went wrong, if anything."""
    try:
        with closing(HttpClient.of(settings, max_reply_bytes=_MAX_REPLY_BYTES)) as http:
            reply = http.request("GET", settings.url, timeout=_TIMEOUT_SECONDS)
    except (HttpError, SetupError) as error:
        return str(error)
    return None if reply.is_success else f"HTTP {reply.status_code}"
