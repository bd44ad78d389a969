"""LocalizationRequest."""

from datetime import timedelta
from uuid import uuid4

import pytest

from gateway.config.values import OPERATORS
from gateway.geo.regions import REGIONS
from gateway.monitoring.reading import read_overview
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.store.tables import AuditEntry, LocationQuery
from tests.support.rig import Rig, new_phone
from tests.support.sessions import by_dloc, column, located, skip

pytestmark = pytest.mark.all_operators


@pytest.fixture(scope="module")
def pcr(postgres_url, tmp_path_factory):
    with Rig("PCR", postgres_url, tmp_path_factory.mktemp("pcr"), operators=OPERATORS) as rig:
        yield rig


def subscribe(rig, phone, name, back=0, ahead=600, **more):
    now = rig.now()
    interval = {"dtFrom": now - timedelta(seconds=back), "dtTo": now + timedelta(seconds=ahead)}
    request = {"requestId": name, "phoneNumber": phone, "requesterName": "PCR"}
    return rig.code("LocalizationRequest", **request | interval | more)


def positions(pcr, name):
    pcr.settle()
    items = pcr.taken("ReceiveLocalization", RequestId=name)
    return [each["DLOC"]["CircularArea"][0]["IdDlocData"] for each in items]


def queries_for(pcr, phone):
    pcr.settle()
    requests = {name: dloc.requests for name, dloc in pcr.world.dloc.items()}
    return [
        (name, query["source"])
        for name, queries in requests.items()
        for query in queries
        if query["msisdn"] == phone[1:]
    ]


def test_with_the_operator_unknown_all_are_asked_and_one_position_is_pushed(pcr):
    phone, name = new_phone(), str(uuid4())
    pcr.locate(phone, 19)
    assert subscribe(pcr, phone, name, requesterName="KŘP <Praha>") == 0
    assert queries_for(pcr, phone) == [("O2", "TiV"), ("TMobile", "TiV"), ("Vodafone", "TiV")]
    assert len(positions(pcr, name)) == 1
    asked = pcr.stored(LocationQuery, LocationQuery.c.phone == phone)
    assert {(q.client, q.requester, q.request_id) for q in asked} == {
        ("loopback", "KŘP <Praha>", name)
    }
    [entry] = pcr.stored(AuditEntry, AuditEntry.c.phone == phone)
    assert (entry.actor, entry.action) == ("loopback", "LocalizationRequest")


def test_the_named_sms_or_else_the_last_one_gives_the_operator(pcr):
    phone = new_phone()
    pcr.text(phone, "first", by="TMobile")
    pcr.text(phone, "second", by="Vodafone")
    first = pcr.sms_from(phone, 2)[0]
    pcr.settle()
    pcr.advance(60)
    assert subscribe(pcr, phone, str(uuid4()), smsId=first["smsId"].upper()) == 0
    assert subscribe(pcr, phone, str(uuid4()), smsId="not ours") == 0
    assert queries_for(pcr, phone) == [
        *[("TMobile", "SMS")] * 2,
        ("Vodafone", "SMS"),
        ("Vodafone", "TiV"),
    ]
    times = {query["timestamp"] for query in pcr.world.dloc["TMobile"].requests[-2:]}
    assert times == {f"{first['casPrijeti']:%Y-%m-%dT%H:%M:%S}"}


def test_what_any_request_obtains_goes_once_to_each_subscription_that_covers_it(pcr):
    phone, early, late = new_phone(), str(uuid4()), str(uuid4())
    pcr.locate(phone, 19)
    subscribe(pcr, phone, early)
    assert len(positions(pcr, early)) == 1
    subscribe(pcr, phone, late, back=60, ahead=3000)
    assert pcr.code("getLocalization", phoneNumber=phone, mno="O2", typDat=1) == 0
    pcr.text(phone, "Pomoc")
    automatic = pcr.sms_from(phone)[0]["subscriptionId"]
    everything = sorted(positions(pcr, early))
    assert len(set(everything)) == len(everything) == 4
    assert sorted(positions(pcr, late)) == sorted(positions(pcr, automatic)) == everything
    pcr.advance(2000)
    pcr.code("getLocalization", phoneNumber=phone, mno="O2", typDat=1)
    assert [len(positions(pcr, each)) for each in (early, automatic, late)] == [4, 4, 5]


def test_a_change_sends_only_what_the_new_interval_adds(pcr):
    phone, name = new_phone(), str(uuid4())
    for region in (19, 27):
        pcr.text(phone, aml_text(TOWNS[region]))
        pcr.settle()
        pcr.advance(1000)
    for back, expected in [(1500, [27]), (2500, [27, 19]), (10, [27, 19]), (2500, [27, 19])]:
        assert subscribe(pcr, phone, name.upper() if back == 2500 else name, back=back) == 0
        pcr.settle()
        assert [
            each["Aml"]["kodKraj"] for each in pcr.taken("ReceiveAml", RequestId=name)
        ] == expected
    assert len(queries_for(pcr, phone)) == 1


def test_an_automatic_subscription_is_changed_by_its_id(pcr):
    phone = new_phone()
    pcr.text(phone, "Pomoc")
    automatic = pcr.sms_from(phone)[0]["subscriptionId"]
    assert subscribe(pcr, phone, automatic, ahead=3 * 3600) == 0
    pcr.settle()
    pcr.advance(2 * 3600)
    pcr.text(phone, aml_text(TOWNS[19]))
    pcr.pushed("ReceiveAml", RequestId=automatic)


@pytest.mark.parametrize(
    ("back", "ahead", "code"),
    [(3610, 10825, 0), (3631, 0, 2), (0, 10900, 2), (-20, 10, 2)],
)
def test_the_bounds_of_the_interval(pcr, back, ahead, code):
    assert subscribe(pcr, new_phone(), str(uuid4()), back, ahead) == code


def test_a_change_may_keep_its_start_but_not_its_number_or_an_ended_subscription(pcr):
    phone, name, start = new_phone(), str(uuid4()), pcr.now() - timedelta(minutes=59)
    assert subscribe(pcr, phone, name, dtFrom=start) == 0
    pcr.settle()
    pcr.advance(300)
    assert subscribe(pcr, phone, name, dtFrom=start) == 0
    assert subscribe(pcr, phone, name, dtFrom=start + timedelta(minutes=1)) == 2
    assert subscribe(pcr, new_phone(), name) == 3
    pcr.advance(601)
    assert subscribe(pcr, phone, name) == 4


@pytest.mark.parametrize(("phone", "code"), [("490154203237510", 8), ("12", 1)])
def test_only_a_phone_can_be_located(pcr, phone, code):
    assert subscribe(pcr, phone, str(uuid4())) == code
    assert pcr.code("getLocalization", phoneNumber=phone, typDat=3) == code


def test_for_a_national_client_the_requester_chooses_the_destination(start):
    def regional(world):
        return [world.destination(code, requester=f"ZZS_{code}") for code in REGIONS]

    zzs, phone = start("ZZS", dispatch=regional), new_phone()
    zzs.locate(phone, 19)
    assert subscribe(zzs, phone, "one", requesterName="ZZS_116") == 0
    assert [each["at"] for each in zzs.pushed("ReceiveLocalization")] == [116]
    assert subscribe(zzs, phone, "two", requesterName="nobody") == 1


def test_on_158_a_position_comes_under_the_request_id_of_the_first_fragment(pcr):
    pcr.locate(phone := new_phone(), 116)
    pcr.text(phone, "a" * 200)
    first, second = pcr.sms_from(phone, 2)
    assert first["requestId"] == first["subscriptionId"] != second["requestId"]
    [item] = pcr.pushed("ReceiveLocalization", PhoneNumber=phone)
    assert (item["RequestId"], item["DLOC"]["ErrrorCode"]) == (first["requestId"], 0)
    assert subscribe(pcr, phone, first["requestId"], ahead=60) == 0


@pytest.mark.parametrize("identifier", ["smsId", "fragmentId", "requestId"])
def test_any_id_of_an_sms_names_it(pcr, identifier):
    pcr.text(phone := new_phone(), "first", by="TMobile")
    [sms] = pcr.sms_from(phone)
    pcr.text(phone, "second")
    pcr.settle()
    assert subscribe(pcr, phone, str(uuid4()), smsId=sms[identifier].upper()) == 0
    assert queries_for(pcr, phone) == [("O2", "SMS"), ("TMobile", "SMS"), ("TMobile", "SMS")]


def test_an_interval_that_is_over_gets_only_what_is_stored(pcr):
    pcr.locate(phone := new_phone(), 116)
    pcr.text(phone, "Pomoc")
    asked = queries_for(pcr, phone)
    assert subscribe(pcr, phone, name := str(uuid4()), back=600, ahead=0) == 0
    assert len(positions(pcr, name)) == 1
    assert queries_for(pcr, phone) == asked


def test_the_phone_is_located_when_the_interval_begins(start):
    rig = start("PCR")
    later, sooner, never = phones = new_phone(), new_phone(), new_phone()
    for phone in phones:
        assert subscribe(rig, phone, phone, back=-300) == 0
    assert [queries_for(rig, phone) for phone in phones] == [[], [], []]
    assert read_overview(rig.deployment).backlog["location"].count == 0

    assert subscribe(rig, sooner, sooner) == subscribe(rig, never, never, back=60, ahead=-30) == 0
    assert len(queries_for(rig, sooner)) == 3
    rig.advance(301)
    assert [len(queries_for(rig, phone)) for phone in (later, sooner, never)] == [3, 3, 0]


def test_each_client_has_its_own_request_ids(start):
    rig = start("ZZS", **by_dloc())
    phones = {"brno": located(rig), "praha": located(rig)}
    for _ in ("opened", "changed"):
        assert [subscribe(rig, phone, "1001", by=by) for by, phone in phones.items()] == [0, 0]
    assert subscribe(rig, phones["brno"], "1001", by="praha") == 3
    rig.settle()
    taken = rig.taken("ReceiveLocalization", RequestId="1001")
    assert sorted(column(taken, "at", "PhoneNumber")) == [
        (19, phones["praha"]),
        (116, phones["brno"]),
    ]


@pytest.mark.parametrize("cause", ["change", "restart"])
def test_location_data_that_was_given_up_is_offered_again(start, cause):
    rig = start("PCR", delivery={"redeliver_for": 0})
    rig.dispatch.fail("http_error", operation="ReceiveLocalization")
    live, ended = located(rig), located(rig)
    assert subscribe(rig, live, "live") == subscribe(rig, ended, "ended", ahead=30) == 0
    skip(rig, 60)
    rig.dispatch.recover()
    assert positions(rig, "live") == []

    if cause == "change":
        assert subscribe(rig, live, "live", back=120) == 0
    else:
        rig.stop_workers()
        rig.start_worker()
    rig.pushed("ReceiveLocalization", RequestId="live")
    assert (len(positions(rig, "live")), positions(rig, "ended")) == (1, [])
