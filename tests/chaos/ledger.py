"""Balances what went into the gateway against what came out.

It knows only what the operators, the dispatch system, the services, the callers and a reader of
`status` saw. It imports nothing of the gateway and never reads its database.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

VIOLATIONS = {
    "unacknowledged": "SMS never acknowledged",
    "lost": "SMS acknowledged and lost",
    "altered": "SMS altered or invented",
    "misrouted": "SMS at the wrong region",
    "new_identifier": "Repeats under a new identifier",
    "shared_identifier": "Identifiers used for two items",
    "location_lost": "Positions lost",
    "no_status": "Accepted `SendSms` without a status",
    "false_status": "Status 1 for an SMS not on the phone",
    "receipt_lost": "Receipts lost",
    "unseen": "Senders neither answered nor shown as stranded in time",
    "region_twice": "Sessions sent to a region twice",
    "incident_lost": "Incidents whose last version a service never got",
    "older_version": "Versions sent after a newer one was taken",
}

_SENT = 1
_TAG = re.compile(r"<(\d+)>")


def tag(number):
    """Stands in every fragment of SMS `number`."""
    return f"<{number}>"


def number_in(text):
    found = _TAG.search(text or "")
    return int(found[1]) if found else None


@dataclass(frozen=True)
class Inbound:
    """An SMS or an AML message, as its operator saw it."""

    phone: str
    text: str
    region: int
    acknowledged: bool = True
    # How often the operator offered a fragment again, because it had no acknowledgement.
    resends: int = 0


@dataclass(frozen=True)
class Outbound:
    """A SendSms that was answered with 0."""

    request_id: str
    text: str
    # How often the phone showed it.
    shown: int = 1


@dataclass(frozen=True)
class Sender:
    """Seconds from the acknowledgement of an SMS. None is never."""

    name: str
    answered_after: float | None
    stranded_after: float | None


@dataclass(frozen=True)
class Taken:
    """An item that dispatch accepted."""

    operation: str
    region: int
    fields: dict

    @property
    def kind(self):
        return self.fields.get("typ", self.operation)

    @property
    def identifier(self):
        return self.fields.get("Id") or self.fields["requestId"]


@dataclass(frozen=True)
class Passed:
    """An incident, as the desk has last confirmed passing it on."""

    services: list
    what_happened: str


@dataclass(frozen=True)
class Offered:
    """A call with an incident, at a service."""

    service: str
    fields: dict
    is_taken: bool
    is_thawing: bool = False  # Its node was frozen until just now.


@dataclass
class Balance:
    violations: dict = field(default_factory=lambda: defaultdict(list))
    # What is allowed, but worth knowing.
    counts: Counter = field(default_factory=Counter)

    def require(self, condition, violation, about):
        if not condition:
            self.violations[violation].append(about)


def balance(texts: dict[int, Inbound], amls: list[Inbound], replies: list[Outbound], taken):
    result, by_kind = Balance(), defaultdict(list)
    for item in taken:
        by_kind[item.kind].append(item)
    _check_identifiers(result, taken)
    _check_texts(result, texts, by_kind["Sms"])
    _check_positions(result, amls, by_kind)
    _check_replies(result, replies, by_kind["SendSmsStatus"], by_kind["Dorucenka"])
    return result


def check_waits(result, senders, limit):
    for each in senders:
        times = [time for time in (each.answered_after, each.stranded_after) if time is not None]
        result.require(times and min(times) <= limit, "unseen", each.name)
        result.counts["stranded"] += each.stranded_after is not None


def check_regions(result, offered):
    """A move offers each SMS under a new identifier, so two at one region are two visits."""
    visits = defaultdict(set)
    for item in offered:
        if item.kind == "Sms" and (session := item.fields.get("sessionId")):
            visits[session, _subject(item), item.region].add(item.identifier)
    for (session, _, region), identifiers in visits.items():
        result.require(len(identifiers) == 1, "region_twice", (session, region))


def check_incidents(result, passed, offers):
    """A node that freezes as it begins a call makes that one call when it thaws, and no more."""
    newest, excused = {}, set()
    for each in offers:
        key, request = (each.fields["incidentId"], each.service), each.fields["requestId"]
        if each.fields["verze"] >= newest.get(key, {"verze": 0})["verze"]:
            newest |= {key: each.fields} if each.is_taken else {}
        else:
            result.require(each.is_thawing and request not in excused, "older_version", key)
            excused.add(request)
    for incident, said in passed.items():
        for service in said.services:
            got = newest.get((incident, service), {}).get("whatHappened")
            result.require(got == said.what_happened, "incident_lost", (incident, service))
    versions = {(each.fields["incidentId"], each.fields["verze"]) for each in offers}
    result.counts.update(incidents=len(passed), versions=len(versions), thawed=len(excused))


def _check_identifiers(result, taken):
    identifiers, contents = defaultdict(set), defaultdict(set)
    for item in taken:
        contents[item.identifier].add(repr(item.fields))
        # Two offers of one AML message can look exactly alike; `_check_positions` counts those.
        if item.kind != "ReceiveAml":
            identifiers[_subject(item), item.region].add(item.identifier)
    for subject, used in identifiers.items():
        result.require(len(used) == 1, "new_identifier", subject)
    for identifier, seen in contents.items():
        result.require(len(seen) == 1, "shared_identifier", identifier)
    result.counts["pushes"] = len(contents)
    result.counts["repeats"] = len(taken) - len(contents)


def _subject(item):
    """What the item tells, whatever its identifier."""
    fields = item.fields
    match item.kind:
        case "Sms":
            return item.kind, fields["smsId"], fields["cisloFragmentu"], fields["text"]
        case "Odchozi":
            return item.kind, fields["smsId"], fields.get("stavDoruceni")
        case "Dorucenka":
            return item.kind, fields["smsId"], fields["cisloFragmentu"], fields["mno"]
        case "SendSmsStatus":
            return item.kind, fields["smsId"]
    return item.kind, fields["RequestId"], repr(fields.get("DLOC") or fields["EPOS"])


def _check_texts(result, texts, items):
    arrivals = defaultdict(lambda: defaultdict(list))
    for item in items:
        fields, number = item.fields, number_in(item.fields["text"])
        if sms := texts.get(number):
            arrivals[number][fields["smsId"]].append(fields)
            result.require(_is_well_routed(sms, item), "misrouted", number)
        result.require(sms and _is_part_of(sms, fields), "altered", fields["smsId"])
    for number, sms in texts.items():
        copies = arrivals[number].values()
        result.require(sms.acknowledged, "unacknowledged", number)
        is_there = any(sms.text in _readings(copy) for copy in copies)
        result.require(is_there or not sms.acknowledged, "lost", number)
        # The gateway cannot tell an operator's second offer from a second SMS, and passes it on.
        result.require(len(copies) <= 1 + sms.resends, "new_identifier", number)
        result.counts["offered_again"] += len(copies) > 1


def _is_part_of(sms, fields):
    if fields["phoneNumber"] != sms.phone:
        return False
    # One with a gap has a placeholder in it, and counts for nothing until it comes whole.
    return bool(fields.get("chybejiciFragment")) or fields["text"] in sms.text


def _is_well_routed(sms, item):
    if item.fields.get("zdrojKraje") in ("AML", "DLOC", "EPOS") and item.region != sms.region:
        return False
    return item.region == int(item.fields.get("kodKraj") or 0)


def _readings(copy):
    """Each version of a joined SMS, and the fragments of one that is not, put in order."""
    fragments = {fields["cisloFragmentu"]: fields["text"] for fields in copy}
    joined = "".join(text for _, text in sorted(fragments.items()))
    return [joined, *(fields["text"] for fields in copy)]


def _check_positions(result, amls, by_kind):
    """DLOC knows every phone, and each phone that sends AML also sends a text."""
    located = {i.fields["RequestId"] for i in by_kind["ReceiveLocalization"] if "DLOC" in i.fields}
    for subscription in {item.fields["subscriptionId"] for item in by_kind["Sms"]}:
        result.require(subscription in located, "location_lost", subscription)
    pushed = defaultdict(lambda: defaultdict(set))
    for item in by_kind["ReceiveAml"]:
        message = item.fields["PhoneNumber"], item.fields["Aml"]["raw"]
        pushed[message][item.fields["RequestId"], item.region].add(item.identifier)
    for aml in amls:
        result.require(aml.acknowledged, "unacknowledged", aml.phone)
        copies = max(map(len, pushed[aml.phone, aml.text].values()), default=0)
        result.require(copies or not aml.acknowledged, "location_lost", aml.phone)
        result.require(copies <= 1 + aml.resends, "new_identifier", aml.phone)
        result.counts["offered_again"] += copies > 1


def _check_replies(result, replies, statuses, receipts):
    by_request = {item.fields["requestId"]: item.fields for item in statuses}
    receipted = {(item.fields["smsIdTctv"], item.fields["cisloFragmentu"]) for item in receipts}
    for reply in replies:
        status = by_request.get(reply.request_id)
        result.require(status, "no_status", reply.request_id)
        result.counts["shown_twice"] += reply.shown > 1
        if status and status["status"] == _SENT:
            result.require(reply.shown, "false_status", reply.request_id)
            owed = {(status["smsIdTctv"], n + 1) for n in range(status["pocetFragmentu"])}
            result.require(owed <= receipted, "receipt_lost", reply.request_id)
        elif status:
            result.counts["not_sent"] += 1
