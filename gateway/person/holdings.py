"""Names every table that holds a sender's personal data, and the rows of one number in it.

A test fails for a table that is neither here nor known to hold none.
"""

import re
from dataclasses import dataclass

from gateway.store import tables
from gateway.store.record import Record

# A location query says who located somebody, so it stays in the audit, under this in place of them.
ERASED = "erased"


@dataclass(frozen=True)
class Holding:
    kind: type[Record]
    rows: str = "phone = :phone"
    # The rows stay, with these assignments. Without any they are deleted.
    blanked: str = ""
    # Finding its rows means reading the whole table, so the number is not locked meanwhile.
    is_slow: bool = False


def _of(column: str, parent: str, rows: str = "phone = :phone") -> str:
    return f"{column} IN (SELECT id FROM {parent} WHERE {rows})"


_OF_ITS_REPLIES = _of("sms_id", "outbound_sms")
_ITS_FRAGMENTS = _of("submission_id", "submission", _OF_ITS_REPLIES)
_ITS_RECEIPTS = f"phone = :phone OR {_of('fragment_id', 'outbound_fragment', _ITS_FRAGMENTS)}"

# A table stands before those by which its rows are found.
HOLDINGS = (
    # A search keeps the digits as they were typed. A detail may quote what somebody has typed.
    Holding(
        tables.AuditEntry,
        "phone = :phone OR phone ~ :spellings",
        "phone = NULL, detail = CASE WHEN action LIKE '% person' THEN detail END",
        is_slow=True,
    ),
    Holding(tables.WaitingReceipt, _of("id", "receipt", _ITS_RECEIPTS), is_slow=True),
    Holding(tables.StoredReceipt, _ITS_RECEIPTS, is_slow=True),
    Holding(tables.UnnamedPosition, _of("imei", "handset"), is_slow=True),
    Holding(tables.Handset, is_slow=True),
    Holding(tables.SetAsideItem),
    Holding(tables.Timer),
    Holding(tables.PushAttempt, _of("push_id", "push")),
    Holding(tables.Push),
    Holding(tables.InboundFragment, _of("sms_id", "inbound_sms")),
    Holding(tables.InboundSms),
    Holding(tables.OutboundFragment, _ITS_FRAGMENTS),
    Holding(tables.Submission, _OF_ITS_REPLIES),
    Holding(tables.OutboundSms),
    Holding(
        tables.LocationQuery,
        blanked=f"phone = '{ERASED}', aml = NULL, requester = NULL, request_id = NULL, "
        "subscription_id = NULL",
    ),
    Holding(tables.FindingDetail, _of("id", "finding")),
    Holding(tables.StoredFinding),
    Holding(tables.Subscription),
    Holding(tables.SessionMove, _of("session_id", "session")),
    Holding(tables.Session),
    Holding(tables.Stranding),
    Holding(tables.DeskTurn, _of("conversation_id", "conversation")),
    Holding(tables.DeskStay),
    Holding(tables.DeskReturn),
    Holding(tables.SubstituteCall, _of("conversation_id", "sender_conversation")),
    Holding(tables.ServicePush, _of("conversation_id", "sender_conversation")),
    Holding(tables.IncidentVersion, _of("incident_id", "incident")),
    Holding(tables.Incident),
    Holding(tables.Change, _of("conversation_id", "sender_conversation")),
    Holding(tables.Conversation),
    Holding(tables.AnnouncedCall),
    Holding(tables.TrainingNumber),
    Holding(tables.BlacklistEntry),
    Holding(tables.Hold),
)


def values_for(phone: str) -> dict[str, str]:
    """Returns the statements' values. `spellings` matches the number however it is written."""
    digits = re.sub("[^0-9]", "", phone.removeprefix("+420"))
    between = "[ ./()-]*"
    prefix = f"(?:(?:[+]|00)?420{between})?" if phone.startswith("+420") else "(?:[+]|00)?"
    return {"phone": phone, "spellings": f"(?<![0-9]){prefix}{between.join(digits)}(?![0-9])"}
