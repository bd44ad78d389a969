"""What the settings page calls each setting, and under which heading it stands."""

import re

from gateway.common.language import to_translate, tr

_WAITS, _REPLIES, _SOUNDS = (
    to_translate("Waiting for the location"),
    to_translate("Automatic replies"),
    to_translate("Sounds"),
)
_ALARMS, _ROOM, _ROUTES = (
    to_translate("Waiting for a person"),
    to_translate("Flood protection"),
    to_translate("Outgoing SMS"),
)
_REFUSALS, _DESK = to_translate("Refusals and the warning"), to_translate("Desk")

# A key stands here without its region or operator, in the order of the page.
_NAMES = {
    "replies.received": (_REPLIES, to_translate("When the first SMS has come")),
    "replies.held": (_REPLIES, to_translate("When the sender has to wait for room")),
    "replies.delivered": (_REPLIES, to_translate("When dispatch has the SMS")),
    "replies.accepted": (_REPLIES, to_translate("When a dispatcher has taken the conversation")),
    "replies.unavailable": (_REPLIES, to_translate("When nobody has answered in time")),
    "watchdog.dispatcher_silent": (
        _ALARMS,
        to_translate("Warn when the dispatcher is silent for (s)"),
    ),
    "watchdog.sender_silent": (_ALARMS, to_translate("Warn when the sender is silent for (s)")),
    "escalation.undelivered": (
        _ALARMS,
        to_translate("Alarm when an SMS has not reached dispatch for (s)"),
    ),
    "escalation.unanswered": (_ALARMS, to_translate("Alarm when a sender has no answer for (s)")),
    "escalation.held": (_ALARMS, to_translate("Alarm when a sender has waited for room for (s)")),
    "escalation.held_rings": (_ALARMS, to_translate("That sender then rings for the dispatchers")),
    "sessions.waits.DLOC": (_WAITS, to_translate("Wait for DLOC (s)")),
    "sessions.waits.EPOS": (_WAITS, to_translate("Wait for the EPOS register (s)")),
    "sessions.waits.AML": (_WAITS, to_translate("Wait for AML (s)")),
    "inbound.fragment_wait": (_WAITS, to_translate("Wait for the missing parts of an SMS (s)")),
    "location.subscription_back": (
        _WAITS,
        to_translate("AML counts from this long before the SMS (s)"),
    ),
    "location.subscription_max": (
        _WAITS,
        to_translate("Positions are passed on for this long after it (s)"),
    ),
    "location.subscription_for": (
        _WAITS,
        to_translate("Positions are passed on for this long after it (s)"),
    ),
    "throttle.percent": (
        _ROOM,
        to_translate("Share of active dispatchers that SMS may occupy, in per cent"),
    ),
    "throttle.active_states": (_ROOM, to_translate("States that count as active")),
    "max_sessions": (_ROOM, to_translate("Most conversations at once; empty is no limit")),
    "fallback": (_ROOM, to_translate("Regions that help a stranded sender, in order")),
    "outbound.default_operator": (
        _ROUTES,
        to_translate("Operator for a number that has never written"),
    ),
    "first_route": (_ROUTES, to_translate("%(name)s: first route")),
    "receipt_timeout": (_ROUTES, to_translate("%(name)s: wait for its receipt (s)")),
    "backup": (_ROUTES, to_translate("%(name)s: backup routes, and the wait for each receipt (s)")),
    "blacklist.refusal": (_REFUSALS, to_translate("Refusal for a blocked number")),
    "blacklist.refusal_period": (_REFUSALS, to_translate("It is sent at most once in (s)")),
    "registered_only.refusal": (
        _REFUSALS,
        to_translate("Refusal for a number that is not registered"),
    ),
    "registered_only.refusal_period": (_REFUSALS, to_translate("It is sent at most once in (s)")),
    "desk.warning": (_REFUSALS, to_translate("Warning after a malicious conversation")),
    "desk.chat_page": (_DESK, to_translate("SMS on one page of the chat")),
    "sounds.ring": (_SOUNDS, to_translate("A conversation rings")),
    "sounds.sms": (_SOUNDS, to_translate("A further SMS")),
    "sounds.warning": (_SOUNDS, to_translate("Warning")),
    "sounds.lost": (_SOUNDS, to_translate("The connection is lost")),
}
_HEADINGS = list(dict.fromkeys(heading for heading, _ in _NAMES.values()))
_OWNER = re.compile(r"^(?:region\.\d+|operator\.(\w+)|desk(?=\.sounds))\.")


def heading_of(key: str) -> str:
    return tr(_NAMES[_OWNER.sub("", key)][0])


def headings() -> list[str]:
    return [tr(each) for each in _HEADINGS]


def label_of(key: str) -> str:
    owner = _OWNER.match(key)
    return tr(_NAMES[_OWNER.sub("", key)][1], name=owner and owner[1])
