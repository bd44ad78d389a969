"""What this node counts. The state of the whole deployment is read from the database instead."""

import os
from pathlib import Path

import structlog
from prometheus_client import Counter, Histogram, values

log = structlog.get_logger()

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 15, 30, 60, 300)

FRAGMENTS_RECEIVED = Counter(
    "izs_fragments_received", "Fragments committed and acknowledged.", ["operator"]
)
FRAGMENTS_DEFERRED = Counter(
    "izs_fragments_deferred", "Messages left with the operator, not stored.", ["operator"]
)
FRAGMENTS_SUBMITTED = Counter(
    "izs_fragments_submitted", "Fragments offered to an operator.", ["operator", "outcome"]
)
PUSH_ATTEMPTS = Counter("izs_push_attempts", "Calls of a dispatch URL.", ["operation", "outcome"])
PUSH_DELAY = Histogram(
    "izs_push_delay_seconds", "From the outbox to dispatch.", ["kind"], buckets=_SECONDS
)
LOCATION_QUERIES = Counter(
    "izs_location_queries", "Answers of the sources, by ErrrorCode.", ["source", "code"]
)
INVALID_REPLIES = Counter(
    "izs_location_invalid_replies", "Replies that broke their schema but were used.", ["source"]
)
SOAP_CALLS = Counter("izs_soap_calls", "Calls by ErrrorCode.", ["operation", "code"])
SOAP_FAULTS = Counter("izs_soap_faults", "Requests answered with a SOAP fault.", ["code"])
LOGINS_REFUSED = Counter("izs_logins_refused", "Requests that were not let in.", ["service"])
EVENTS = Counter("izs_events", "Notable events.", ["kind"])
LOG_LINES_LOST = Counter("izs_log_lines_lost", "Lines that stderr did not take.", ["cause"])


def count(counter: Counter, *labels: object) -> None:
    """Adds one. The counts are kept in files, and trouble with those must not fail the caller."""
    try:
        counter.labels(*labels).inc()
    except OSError:
        log.exception("metric_not_counted")


def count_in(folder: Path) -> None:
    """Keep the counts in files, so that any process of the node can report those of all.

    Call it before anything is counted. Child processes inherit it.
    """
    os.environ[FOLDER_VARIABLE] = str(folder)
    values.ValueClass = values.get_value_class()
