"""On 158, one phone's SMS cost pushes in proportion to their number, and no finding is lost."""

from datetime import timedelta
from uuid import uuid4

import pytest

from gateway.store.tables import StoredFinding
from tests.support.sessions import BRNO, column, flood, located, send_aml

MOST = 3


@pytest.fixture
def pcr(start):
    return start("PCR", epos=None, location={"max_automatic": MOST})


def text_one_by_one(rig, phone, count):
    """Each SMS brings a finding of its own. Returns the ids of the subscriptions."""
    for _ in range(count):
        rig.text(phone, "Pomoc")
        rig.settle()
    return column(rig.taken("ReceiveSms", phoneNumber=phone), "subscriptionId")


def findings_at(rig, **fields):
    items = rig.taken("ReceiveLocalization", **fields)
    return [item["DLOC"]["CircularArea"][0]["IdDlocData"] for item in items]


def stored_findings(rig):
    findings = sorted(rig.stored(StoredFinding), key=lambda finding: finding.received_at)
    return [str(finding.id) for finding in findings]


def who_gets_a_new_position(rig, phone):
    send_aml(rig, phone, BRNO)
    rig.settle()
    return sorted(column(rig.taken("ReceiveAml"), "RequestId"))


def test_up_to_the_limit_each_subscription_gets_every_finding(pcr):
    for each in text_one_by_one(pcr, located(pcr), MOST):
        assert sorted(findings_at(pcr, RequestId=each)) == sorted(stored_findings(pcr))


def test_beyond_it_the_first_and_the_newest_are_served(pcr):
    first, *_, last_but_one, last = text_one_by_one(pcr, phone := located(pcr), 8)
    stored = stored_findings(pcr)
    assert findings_at(pcr, RequestId=first) == stored
    # Its own finding comes either before or after it has caught up.
    assert findings_at(pcr, RequestId=last) in (stored[-MOST:], stored[-MOST - 1 :])
    assert who_gets_a_new_position(pcr, phone) == sorted([first, last_but_one, last])


def test_what_a_client_has_opened_or_changed_is_always_served(pcr):
    phone, opened, now = located(pcr), str(uuid4()), pcr.now()
    _, changed = text_one_by_one(pcr, phone, 2)
    interval = {"dtFrom": now - timedelta(minutes=1), "dtTo": now + timedelta(minutes=20)}
    for each in (opened, changed):
        request = {"requestId": each, "phoneNumber": phone, "requesterName": "PCR"}
        assert pcr.code("LocalizationRequest", **request, **interval) == 0
    first, *_, last_but_one, last = text_one_by_one(pcr, phone, 5)
    served = [first, changed, opened, last_but_one, last]
    assert who_gets_a_new_position(pcr, phone) == sorted(served)


def test_of_sms_that_are_stored_together_the_first_is_the_first(pcr):
    flood(pcr, [phone := located(pcr)] * 40, "Pomoc")
    pcr.settle()
    first, *_, last_but_one, last = column(pcr.taken("ReceiveSms"), "subscriptionId")
    assert who_gets_a_new_position(pcr, phone) == sorted([first, last_but_one, last])


@pytest.mark.parametrize("first_is_taken", [True, False])
def test_after_an_outage_every_finding_arrives_and_the_pushes_are_few(pcr, first_is_taken):
    """The findings lie so far apart that no one subscription covers them all."""
    pcr.dispatch.fail("http_error")
    pcr.text(phone := located(pcr), "Prvni")
    for _ in range(4):
        pcr.settle()
        pcr.advance(700)
        text_one_by_one(pcr, phone, 5)
    pcr.dispatch.recover()
    if not first_is_taken:
        pcr.sql("DELETE FROM finding WHERE received_at = (SELECT min(received_at) FROM finding)")
        pcr.dispatch.fail("refuse", when=lambda call: call.arguments.get("text") == "Prvni")
    pcr.advance(31)
    pcr.settle()
    assert set(findings_at(pcr)) == set(stored_findings(pcr))
    assert len(findings_at(pcr)) <= 21 * (MOST + 1)
