"""The outcomes as the table of docs/fault-run.md."""

from tests.chaos.faults import FAULTS
from tests.chaos.growth import MEASURES, thirds
from tests.chaos.ledger import VIOLATIONS

_TRAFFIC = {
    "texts": "SMS from phones",
    "long": "of them long",
    "replies": "SMS to phones (`SendSms` accepted)",
    "amls": "AML messages",
    "pushes": "Items taken by dispatch",
    "incidents": "Incidents passed on, each to two services",
    "versions": "Their versions that were sent",
    "calls": "Substitute calls",
    "notifications": "Notifications",
    "heartbeats": "Heartbeats",
    "stranded": "Senders shown as stranded",
    "fell_back": "Sessions that went to a fallback",
    "moved": "Sessions moved by a dispatcher",
    "ended": "Sessions ended by a dispatcher",
}
_ALLOWED = {
    "repeats": "Repeats under the same identifier",
    "offered_again": "SMS passed on again because the operator sent it again",
    "thawed": "Old versions that a frozen node had in hand",
    "shown_twice": "Replies that a phone showed twice",
    "not_sent": "Replies with status 10",
}
_SECONDS = {
    "killed_take_over": "Take-over from killed nodes",
    "frozen_take_over": "Take-over from a frozen node",
    "standby_pause": "From a standby's death to the next acknowledgement",
    "failover_pause": "From a promotion to the next acknowledgement",
    "partition_recovery": "From the end of a partition until the nodes are ready",
    "disk_pause": "From room on the disk to the next acknowledgement",
    "ledger_error": "Between the ledger's outage in a fault and the traffic's pause",
    "ledger_down": "All the ledger's outages together",
    "run": "The whole run",
}


def table(outcomes):
    """`outcomes` is by agency."""
    sections = {
        "Traffic": (_TRAFFIC, lambda outcome, key: f"{outcome.balance.counts[key]:,}"),
        "Faults": ({name: name for name in FAULTS.values()}, lambda o, key: str(o.faults[key])),
        "Violations": (VIOLATIONS, lambda o, key: str(len(o.balance.violations.get(key, ())))),
        "Allowed": (_ALLOWED, lambda outcome, key: f"{outcome.balance.counts[key]:,}"),
        "One node, in each third of the run": (
            MEASURES,
            lambda o, key: ", ".join(map(str, thirds(o.samples, key))),
        ),
        "Seconds, at most": (_SECONDS, lambda outcome, key: f"{outcome.seconds[key]:.1f}"),
    }
    rows = [["", *outcomes], ["---", *["---:"] * len(outcomes)]]
    for heading, (labels, cell) in sections.items():
        rows.append([f"**{heading}**", *[""] * len(outcomes)])
        for key, label in labels.items():
            rows.append([label, *(cell(outcome, key) for outcome in outcomes.values())])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
