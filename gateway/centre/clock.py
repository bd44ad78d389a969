"""Notices that the database's clock was set back, and takes what is under way back with it.

Otherwise every retry and every deadline would wait for the clock to catch up.
"""

import sqlalchemy as sa

from gateway.centre.journal import raise_event
from gateway.centre.step import Deployment
from gateway.store.claims import LEASE_SECONDS
from gateway.store.queues import QUEUES, owed
from gateway.store.tables import Push, Submission

# Statements of different nodes do not reach the row in the order of their clocks.
_TOLERANCE = "interval '2 seconds'"
_TICK = sa.text(f"""
    UPDATE deployment SET clock_seen_at = greatest(clock_seen_at, clock())
    WHERE clock_seen_at <= clock() + {_TOLERANCE}
""")
_STEP_BACK = sa.text(f"""
    SELECT clock_seen_at - clock() FROM deployment
    WHERE clock_seen_at > clock() + {_TOLERANCE} FOR UPDATE
""")

_OF_WAITING_PHONES = f"""phone = ANY(ARRAY(
    SELECT phone FROM session WHERE ended_at IS NULL
    UNION SELECT phone FROM sender_conversation WHERE ended_at IS NULL
    UNION SELECT phone FROM {owed(Push)}
    UNION SELECT phone FROM {owed(Submission)}
    UNION SELECT phone FROM subscription WHERE ends_at > clock() + :back
))"""
# These tell of the past, so a value in the future was written before the step.
_PAST = {
    "session": "started_at opened_at accepted_at active_at turn_since",
    "sender_conversation": "started_at arrived_at active_at",
    "inbound_sms": "received_at completed_at heard_at",
    "outbound_sms": "created_at",
    "location_query": "created_at",
    "finding": "received_at",
    "submission": "created_at",
    "push": "created_at failed_at delivered_at",
    "stranding": "began_at handled_since look_again_at",
}
_PAST_OF_NO_PHONE = {
    "session_move": "moved_at",
    "conversation_change": "occurred_at",
    "dispatcher": "state_since seen_at",
    "conversation": "started_at waiting_since",
    "announced_call": "announced_at ended_at",
    "on_call": "since",
    "substitute_call": "placed_at seen_at ended_at",
    "exchange_node": "seen_at",
    "incident": "created_at changed_at passed_at",
    "service_push": "owed_since taken_at told_at",
    "dispatcher_report": "reported_at",
    "set_aside_item": "set_aside_at due_at",
    "node": "seen_at",
    "probe": "started_at proven_at",
    "push_attempt": "started_at",
    "operator_state": "heard_at refused_at",
    "deployment": "probed_at test_sms_at clock_seen_at",
}


def watch(deployment: Deployment) -> None:
    """Looks at the clock. It must be called at least once a second."""
    with deployment.statements() as tx:
        if tx.execute(_TICK).rowcount:
            return
    with deployment.long_step() as step:
        if back := step.execute(_STEP_BACK).scalar():
            for statement in _shifts():
                step.execute(sa.text(statement), {"back": back})
            detail = f"the database's clock went back by {back.total_seconds():.0f} s"
            raise_event(step, "clock_set_back", detail)


def _shifts() -> list[str]:
    def of_past(table: str, columns: str, where: str) -> str:
        names = columns.split()
        values = (f"{n} = CASE WHEN {n} > clock() THEN {n} - :back ELSE {n} END" for n in names)
        in_future = f"greatest({', '.join(names)}) > clock()"
        return f"UPDATE {table} SET {', '.join(values)} WHERE {in_future} AND {where}"

    return [
        *(of_past(table, columns, _OF_WAITING_PHONES) for table, columns in _PAST.items()),
        *(of_past(table, columns, "true") for table, columns in _PAST_OF_NO_PHONE.items()),
        *(
            f"UPDATE {queue.kind.table.name} SET due_at = greatest(clock(), due_at - :back)"
            f" WHERE due_at > clock() + interval '{LEASE_SECONDS} seconds'"
            for queue in QUEUES
        ),
        f"UPDATE timer SET due_at = due_at - :back WHERE due_at > clock() + :back - {_TOLERANCE}",
        """UPDATE subscription
           SET created_at = created_at - :back, starts_at = starts_at - :back,
               ends_at = ends_at - :back
           WHERE client IS NULL AND created_at > clock() AND ends_at > clock() + :back""",
    ]
