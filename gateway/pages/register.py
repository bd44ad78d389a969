"""Reads the register of addresses for a page, which must work also if that fails."""

from collections.abc import Callable
from typing import TypeVar

import structlog

from gateway.addresses import register
from gateway.centre.step import Step
from gateway.common.errors import DatabaseUnavailable
from gateway.common.language import tr
from gateway.pages.context import deployment

log = structlog.get_logger()

T = TypeVar("T")


def from_register(reading: Callable[[Step], T]) -> tuple[T | None, str]:
    """Returns what was read, or else None and the reason for the page."""
    try:
        with register.reading(deployment()) as step:
            return reading(step), ""
    except register.NoAddresses:
        return None, tr("No addresses are loaded.")
    except DatabaseUnavailable as error:
        log.error("addresses_failed", cause=str(error))
    except Exception:
        log.exception("addresses_failed")
    return None, tr("The search for addresses has failed.")
