"""The error codes of the SOAP interface, and the exceptions that carry them."""

import sys
from enum import IntEnum


class ErrorCode(IntEnum):
    OK = 0
    INVALID_PARAMETER = 1
    INTERVAL_OUT_OF_BOUNDS = 2
    REQUEST_ID_REUSED = 3
    ENDED = 4
    NO_SUCH_SESSION = 5
    NOT_YOURS = 6
    NOT_CONFIGURED = 7
    HANDSET_IDENTITY = 8
    DLOC_TIMED_OUT = 20
    DLOC_FAILED = 21
    DLOC_NO_POSITION = 22
    EPOS_TIMED_OUT = 30
    EPOS_FAILED = 31
    NOT_STORED = 90
    TOO_MANY_REQUESTS = 91


class Refusal(Exception):
    """A request that cannot be met. The description goes to the caller and never into a log."""

    def __init__(self, code: ErrorCode, description: str) -> None:
        super().__init__(code.name)
        self.code = code
        self.description = description


class SetupError(Exception):
    """A mistake in the configuration or in a file it names. The message says what to fix."""


class MissingExtra(SetupError):
    def __init__(self, extra: str, needed: str) -> None:
        command = f"{sys.executable} -m pip install 'izs-gateway[{extra}]'"
        super().__init__(f"this needs {needed}. Run: {command}")


class DatabaseUnavailable(Exception):
    """The work may or may not have been committed; trying again later can succeed."""


class UnusableDatabase(DatabaseUnavailable):
    """The database answers, but must not be used as it is. The message says what to fix."""


class ForeignSchema(UnusableDatabase):
    """The schema is another agency's, and nothing was done in it."""


class Unusable(Exception):
    """Says what is wrong with a file that was given to be imported."""
