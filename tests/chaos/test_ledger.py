"""A clean history balances, and each way of spoiling it is caught as what it is."""

from dataclasses import dataclass, replace

import pytest

from tests.chaos.growth import growing
from tests.chaos.ledger import (
    VIOLATIONS,
    Balance,
    Inbound,
    Offered,
    Outbound,
    Passed,
    Sender,
    Taken,
    balance,
    check_incidents,
    check_regions,
    check_waits,
)

PHONE = "+420601000001"
BRNO, PRAHA = 116, 19
AML = 'A"ML=1;lt=+49.19510;lg=+016.60680'


def sms(request_id, sms_id, text, fragment=0):
    names = {"requestId": request_id, "smsId": sms_id, "subscriptionId": "sub", "typ": "Sms"}
    about = {"phoneNumber": PHONE, "kodKraj": BRNO, "zdrojKraje": "DLOC"}
    return Taken("ReceiveSms", BRNO, names | about | {"text": text, "cisloFragmentu": fragment})


def position(operation, item_id, **data):
    return Taken(operation, BRNO, {"Id": item_id, "RequestId": "sub", "PhoneNumber": PHONE, **data})


@dataclass
class History:
    texts: dict
    amls: list
    replies: list
    taken: dict

    def balance(self):
        return balance(self.texts, self.amls, self.replies, list(self.taken.values()))

    def copy(self, name, to, **changes):
        item = self.taken[name]
        self.taken[to] = replace(item, fields=item.fields | changes)

    def change_text(self, number, **changes):
        self.texts[number] = replace(self.texts[number], **changes)


@pytest.fixture
def history():
    reply = {"smsId": "theirs", "smsIdTctv": "ours", "pocetFragmentu": 1}
    receipt = {"requestId": "r4", "typ": "Dorucenka", "cisloFragmentu": 1, "mno": "O2"}
    return History(
        {1: Inbound(PHONE, "<1>help", BRNO), 2: Inbound(PHONE, "<2>first <2>second", BRNO)},
        [Inbound(PHONE, AML, BRNO)],
        [Outbound("send", "<3>coming")],
        {
            "short": sms("r1", "s1", "<1>help"),
            "second": sms("r3", "s2", "<2>second", fragment=2),
            "first": sms("r2", "s2", "<2>first ", fragment=1),
            "dloc": position("ReceiveLocalization", "i1", DLOC={"IdDlocData": "d1"}),
            "aml": position("ReceiveAml", "i2", Aml={"raw": AML}),
            "status": Taken("SendSmsStatus", BRNO, reply | {"requestId": "send", "status": 1}),
            "receipt": Taken("ReceiveSms", BRNO, reply | receipt),
        },
    )


def move_to_praha(history, **changes):
    history.copy("short", "short", **changes)
    history.taken["short"] = replace(history.taken["short"], region=PRAHA)


SPOILERS = [
    ("unacknowledged", lambda h: h.change_text(1, acknowledged=False)),
    ("lost", lambda h: h.taken.pop("short")),
    ("lost", lambda h: h.taken.pop("second")),
    ("lost", lambda h: h.copy("short", "short", text="<1>he")),
    ("lost", lambda h: h.copy("short", "short", text="<1>[gap]", chybejiciFragment=[2])),
    ("altered", lambda h: h.copy("short", "short", phoneNumber="+420601000002")),
    ("altered", lambda h: h.copy("short", "more", requestId="x", text="<1>HELP")),
    ("altered", lambda h: h.copy("short", "more", requestId="x", smsId="y", text="<9>who")),
    ("misrouted", move_to_praha),
    ("misrouted", lambda h: move_to_praha(h, kodKraj=PRAHA)),
    ("new_identifier", lambda h: h.copy("short", "again", requestId="x")),
    ("new_identifier", lambda h: h.copy("short", "again", requestId="x", smsId="y")),
    ("new_identifier", lambda h: h.copy("dloc", "again", Id="x")),
    ("new_identifier", lambda h: h.copy("aml", "again", Id="x")),
    ("new_identifier", lambda h: h.copy("receipt", "again", requestId="x")),
    ("shared_identifier", lambda h: h.copy("first", "first", requestId="r1")),
    ("shared_identifier", lambda h: h.copy("status", "again", status=10)),
    ("location_lost", lambda h: h.taken.pop("dloc")),
    ("location_lost", lambda h: h.taken.pop("aml")),
    ("no_status", lambda h: h.taken.pop("status")),
    ("false_status", lambda h: h.replies.append(replace(h.replies.pop(), shown=0))),
    ("receipt_lost", lambda h: h.taken.pop("receipt")),
]


def test_a_clean_history_balances(history):
    assert history.balance().violations == {}


@pytest.mark.parametrize(("violation", "spoil"), SPOILERS)
def test_a_violation_is_caught(history, violation, spoil):
    spoil(history)
    assert list(history.balance().violations) == [violation]


def test_every_kind_of_violation_is_tried():
    below = {"unseen", "region_twice", "incident_lost", "older_version"}
    assert {violation for violation, _ in SPOILERS} | below == set(VIOLATIONS)


@pytest.mark.parametrize(
    ("answered", "stranded", "is_seen"),
    [
        (1, None, True),
        (None, 30, True),
        (90, 30, True),
        (90, None, False),
        (90, 31, False),
        (None, None, False),
    ],
)
def test_a_sender_must_be_answered_or_shown_in_time(answered, stranded, is_seen):
    check_waits(result := Balance(), [Sender("one", answered, stranded)], limit=30)
    assert result.violations == ({} if is_seen else {"unseen": ["one"]})


@pytest.mark.parametrize("regions", [(BRNO, PRAHA), (BRNO, PRAHA, BRNO)])
def test_a_session_must_not_come_back_to_a_region(regions):
    fields = sms("", "s1", "<1>help").fields | {"sessionId": "talk"}
    offers = [Taken("ReceiveSms", r, fields | {"requestId": str(n)}) for n, r in enumerate(regions)]
    check_regions(result := Balance(), offers * 2)
    assert list(result.violations) == ["region_twice"] * (len(regions) > 2)


def test_repeats_under_the_same_identifier_are_only_counted(history):
    for name in list(history.taken):
        history.copy(name, f"{name} again")
    result = history.balance()
    assert (result.violations, result.counts["repeats"]) == ({}, 7)


def test_an_sms_may_have_as_many_identifiers_as_the_operator_made_offers(history):
    history.change_text(1, resends=1)
    history.copy("short", "again", requestId="x", smsId="y")
    result = history.balance()
    assert (result.violations, result.counts["offered_again"]) == ({}, 1)
    history.copy("short", "and again", requestId="xx", smsId="yy")
    assert history.balance().violations == {"new_identifier": [1]}


def test_so_may_an_aml_message(history):
    history.amls[0] = replace(history.amls[0], resends=1)
    history.copy("aml", "again", Id="x")
    assert history.balance().violations == {}
    history.copy("aml", "and again", Id="xx")
    assert history.balance().violations == {"new_identifier": [PHONE]}


def offered(version, is_taken=True, service="HZS", **more):
    fields = {"incidentId": "i", "requestId": f"r{version}", "verze": version}
    return Offered(service, fields | {"whatHappened": f"v{version}"}, is_taken, **more)


@pytest.mark.parametrize(
    ("offers", "violations"),
    [
        ([offered(1, False), offered(2), offered(2)], set()),
        ([offered(2, False), offered(1), offered(2)], set()),
        ([offered(1), offered(2, False)], {"incident_lost"}),
        ([offered(2, service="ZZS")], {"incident_lost"}),
        ([offered(2), offered(1, False)], {"older_version"}),
        ([offered(2), offered(1, is_thawing=True)], set()),
        ([offered(2), *[offered(1, False, is_thawing=True)] * 2], {"older_version"}),
    ],
)
def test_an_incident_must_reach_its_services_in_order(offers, violations):
    check_incidents(result := Balance(), {"i": Passed(["HZS"], "v2")}, offers)
    assert set(result.violations) == violations


def test_a_node_that_keeps_growing_is_noticed():
    def run(threads=lambda n: 70, memory=lambda n: 250):
        return [{"memory": memory(n), "threads": threads(n), "connections": 90} for n in range(30)]

    assert growing(run(threads=lambda n: min(n * 30, 200))) == []
    assert growing(run(threads=lambda n: 100 + n * 10)) == ["Threads grew from 245 to 345"]
    assert growing(run(memory=lambda n: 221 + n * 2)) == ["Memory (PSS), MB grew from 250 to 270"]
