"""Reads from the node's database what no simulated party can see.

A vendor calls the node's `/soap` directly, and a push to a closed port reaches nobody.
"""

import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from gateway.centre.step import Deployment, Step
from gateway.common.errors import DatabaseUnavailable, SetupError
from gateway.config import load_config
from gateway.sandbox.traffic import MAX_LISTED, Message
from gateway.store.database import Database
from gateway.store.embedded import EmbeddedPostgres
from gateway.store.migrations import pending_migrations
from gateway.store.tables import OutboundSms, Push, PushAttempt, Session
from gateway.store.transaction import among

_REFUSED = "connection refused"


@dataclass(frozen=True)
class Records:
    replies: Sequence[Message] = ()
    refused_pushes: Sequence[Message] = ()
    sessions: Mapping[str, Session] = field(default_factory=dict)


class NodeRecords:
    """Follows the database that `config_path` names, and never starts it. It is thread-safe."""

    def __init__(self) -> None:
        self.config_path: Path | None = None
        self._since = datetime.now(UTC)
        self._lock = threading.Lock()
        self._deployment: Deployment | None = None
        self._last = Records()

    def read(self) -> Records:
        """Returns what was stored since the sandbox began, or the last reading if that fails."""
        with self._lock, suppress(SetupError, DatabaseUnavailable, FileNotFoundError):
            if deployment := self._connected():
                with deployment.step(durable=False) as step:
                    self._last = _records(step, self._since)
        return self._last

    def close(self) -> None:
        with self._lock:
            self.config_path = None
            self._disconnect()

    def _connected(self) -> Deployment | None:
        """The file is read each time, since a user with a node of their own may edit it."""
        if not self.config_path:
            return None
        config = load_config(self.config_path)
        settings, schema = config.database, config.schema_name
        if settings.url:
            url = settings.url.get_secret_value()
        else:
            assert settings.embedded
            url = EmbeddedPostgres(settings.embedded).url
        known = self._deployment and self._deployment.database
        if not known or (known.url, known.schema) != (url, schema):
            self._disconnect()
            database = Database(url, schema, timeout=settings.timeout, pool_size=1)
            try:
                if not pending_migrations(database):
                    self._deployment = Deployment(config, database)
            finally:
                if not self._deployment:
                    database.close()
        return self._deployment

    def _disconnect(self) -> None:
        if self._deployment:
            self._deployment.database.close()
        self._deployment = None


def _records(step: Step, since: datetime) -> Records:
    sent, tried = OutboundSms.c, PushAttempt.c
    replies = step.all(OutboundSms, sent.created_at >= since, sent.client_sms_id.is_not(None))
    attempts = step.all(
        PushAttempt,
        tried.started_at >= since,
        tried.error == _REFUSED,
        order_by=tried.id.desc(),
        limit=MAX_LISTED,
    )
    pushes = {
        push.id: push
        for push in step.all(Push, among(Push.c.id, {each.push_id for each in attempts}))
    }
    return Records(
        [_reply(sms) for sms in replies],
        [_refused(pushes[each.push_id], each) for each in attempts if each.push_id in pushes],
        {str(each.id): each for each in step.all(Session, Session.c.active_at >= since)},
    )


def _reply(sms: OutboundSms) -> Message:
    return Message(
        sender="dispatch",
        receiver="gateway",
        name="SendSms",
        phone=sms.phone,
        region=sms.client_region,
        text=sms.text,
        fields={"smsId": sms.client_sms_id, "requestId": sms.request_id, "mno": sms.operator},
        at=sms.created_at,
    )


def _refused(push: Push, attempt: PushAttempt) -> Message:
    return Message(
        sender="gateway",
        receiver="dispatch",
        name=push.operation,
        phone=push.phone,
        region=push.region,
        text=push.arguments.get("text") or "",
        problem=f"{attempt.url.rpartition('/')[2]} URL: {attempt.error}",
        at=attempt.started_at,
        # This number is the same at each reading, and no message in the traffic has it.
        number=-attempt.id,
    )
