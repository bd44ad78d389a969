"""How the pages word a change in a conversation's timeline."""

from markupsafe import Markup

from gateway.centre.access import GATEWAY, plain_name
from gateway.common.language import to_translate, tr
from gateway.monitoring.wording import CAUSES, region_name
from gateway.pages.words import named, visible
from gateway.store.tables import Change, ChangeKind

_HAPPENED: dict[ChangeKind, str] = {
    "begun": to_translate("Begun at the desk"),
    "routed": to_translate("Routed to: %(region)s"),
    "held": to_translate("Waits for room"),
    "opened": to_translate("Opened in: %(region)s"),
    "accepted": to_translate("Accepted by the dispatch system"),
    "stranded": to_translate("The sender is stranded"),
    "rang": to_translate("Rings at the desk"),
    "taken": to_translate("Taken at the desk"),
    "handed_over": to_translate("Handed over"),
    "handed_back": to_translate("Handed back to the dispatch system"),
    "came_back": to_translate("Came back to the desk"),
    "put_first": to_translate("Put at the front"),
    "assigned": to_translate("Assigned"),
    "shared": to_translate("The dispatch system is back, and gets the sender's SMS too"),
    "moved": to_translate("Moved: %(old)s → %(region)s"),
    "dismissed": to_translate("Marked as handled"),
    "made_real": to_translate("No longer training: this is a real conversation"),
    "sms_left": to_translate("Part of an SMS whose rest came later, in the next conversation"),
    "session_ended": to_translate("Its session has ended, and it stays at the desk"),
    "session_renewed": to_translate("A new session was opened"),
    "passed_on": to_translate("Incident passed on"),
    "incident_cancelled": to_translate("Incident cancelled"),
    "joined": to_translate("Joined to an incident"),
    "left_incident": to_translate("Taken out of an incident"),
    "told": to_translate("Incident passed on by telephone"),
    "call_reached": to_translate("The exchange has put the call through to"),
    "ended": to_translate("Ended"),
}
# The detail of these is what somebody wrote, or a name. That of the others is one of our words.
_OF_INCIDENT = ("passed_on", "incident_cancelled", "joined", "left_incident", "told")
_QUOTING = ("handed_over", "assigned", "dismissed", "sms_left", "call_reached", *_OF_INCIDENT)


def in_words(change: Change) -> Markup:
    regions = {"region": region_name(change.region), "old": region_name(change.from_region)}
    happened, detail = tr(_HAPPENED[change.kind], **regions), change.detail
    # The gateway moves a conversation "by hand" only to undo a hand-over, and says so next.
    if not detail or (detail == "MOVE" and change.actor == GATEWAY.name):
        return visible(happened)
    if change.kind in _QUOTING:
        return visible(f"{happened}: {detail}")
    return visible(f"{happened} ({tr(CAUSES[detail]) if detail in CAUSES else named(detail)})")


def by_whom(change: Change) -> str:
    return tr("gateway") if change.actor == GATEWAY.name else plain_name(change.actor or "")


FILTERS = {each.__name__: each for each in (in_words, by_whom, plain_name)}
