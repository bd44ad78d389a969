"""What all operations share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import structlog

from gateway.centre.access import GATEWAY, Actor
from gateway.centre.parameters import identifier, phone_of
from gateway.centre.reading import for_dispatch
from gateway.centre.step import Deployment, Step
from gateway.common.errors import DatabaseUnavailable, ErrorCode, Refusal
from gateway.sms.numbers import as_sent, is_anonymous, is_phone_number
from gateway.sources import Sources

log = structlog.get_logger()

Fields = dict[str, Any]


class Operations:
    def __init__(self, deployment: Deployment, sources: Sources) -> None:
        self.deployment = deployment
        self.config = deployment.config
        self.sources = sources

    @contextmanager
    def step(self, request_id: str, *phones: str, caller: Actor = GATEWAY) -> Iterator[Step]:
        identifier("requestId", request_id)
        try:
            with self.deployment.acting(caller, *phones, request_id=request_id) as step:
                yield step
        except DatabaseUnavailable as error:
            log.error("database_unavailable", cause=str(error))
            description = "the database is not available; try again or try another node"
            raise Refusal(ErrorCode.NOT_STORED, description) from None

    def phone_of(self, text: str, *, to_text: bool = False) -> str:
        """Reads a phoneNumber. One that is not valid counts all the same, if it has texted us.

        So does, for a reply, a sender that looks like a short number or an IMEI.
        """
        try:
            return phone_of(text)
        except Refusal:
            sender = as_sent(text)
            may_be = not is_anonymous(sender) if to_text else is_phone_number(sender)
            if may_be:
                with self.step("sender") as step:
                    if for_dispatch.has_texted(step, sender):
                        return sender
            raise
