"""Both directions through gunicorn and PostgreSQL, by zeep and the files in wsdl/."""

from datetime import timedelta
from uuid import UUID, uuid4

import pytest

from gateway.common.resources import WSDL_DIR
from gateway.config.values import OPERATORS
from gateway.contracts.ours import GATEWAY_ADDRESS
from gateway.sandbox.sources.places import TOWNS, aml_text
from gateway.store.tables import InboundFragment, OutboundSms, Submission
from tests.support.rig import Rig, new_phone
from tests.support.waiting import eventually

LONG = "Jsem v koupelně, někdo se dobývá do bytu. " * 3 + "Nemůžu mluvit. 🙏"


@pytest.fixture(scope="module")
def pcr(postgres_url, tmp_path_factory):
    settings = {"outbound": {"senders": ["PCR_158"]}, "operator": {"Vodafone": {"smpp": None}}}
    with Rig(
        "PCR",
        postgres_url,
        tmp_path_factory.mktemp("pcr"),
        operators=OPERATORS,
        real=True,
        **settings,
    ) as rig:
        yield rig


def test_the_served_wsdl_is_the_published_one_whatever_the_host_header(pcr):
    published = (WSDL_DIR / "SmsCentrePcr.wsdl").read_text(encoding="utf-8")
    with pcr.http() as http:
        served = http.get("/soap?wsdl", headers={"Host": "other.example"}).text
    assert served == published.replace(GATEWAY_ADDRESS, f"{pcr.node.url}/soap")


def test_the_probes(pcr):
    with pcr.http() as http:
        assert [http.get(path).status_code for path in ("/healthz", "/readyz", "/")] == [
            200,
            200,
            404,
        ]


def test_an_sms_reaches_dispatch_and_its_bytes_are_kept(pcr):
    phone, before = new_phone(), pcr.now()
    pcr.text(phone, "Pomoc <b>&</b> {€}", by="TMobile")
    [sms] = pcr.sms_from(phone)
    assert (sms["text"], sms["mno"], sms["receiverNumber"]) == (
        "Pomoc <b>&</b> {€}",
        "TMobile",
        "158",
    )
    assert (sms["cisloFragmentu"], sms["pocetFragmentu"]) == (1, 1)
    assert before <= sms["casPrijeti"] <= pcr.now()
    assert not {"sessionId", "kodKraj", "verze"} & set(sms)
    [fragment] = pcr.stored(InboundFragment, InboundFragment.c.sms_id == UUID(sms["smsId"]))
    assert b"Pomoc <b>&</b>" in fragment.raw
    assert phone[1:].encode() in fragment.raw


def test_each_fragment_goes_at_once_under_one_sms_id(pcr):
    phone = new_phone()
    pcr.text(phone, LONG, reference=9, only=[3])
    [last] = pcr.sms_from(phone)
    assert (last["cisloFragmentu"], last["pocetFragmentu"]) == (3, 3)
    pcr.text(phone, LONG, reference=9, only=[1, 2])
    fragments = sorted(pcr.sms_from(phone, 3), key=lambda each: each["cisloFragmentu"])
    assert "".join(each["text"] for each in fragments) == LONG
    for shared in ("smsId", "subscriptionId"):
        assert len({each[shared] for each in fragments}) == 1
    for own in ("requestId", "fragmentId"):
        assert len({each[own] for each in fragments}) == 3


def test_a_reply_reaches_the_phone_with_a_status_and_a_receipt_for_each_fragment(pcr):
    phone, request_id = new_phone(), str(uuid4())
    result = pcr.dispatcher().send_sms(phone, LONG, mno="O2", requestId=request_id, smsId="a-1")
    assert result == {"RequestId": request_id, "ErrrorCode": 0, "ErrrorDescription": None}
    [shown] = pcr.on_phone(phone)
    assert (shown.sender, shown.text, shown.parts) == ("158", LONG, 3)
    [status] = pcr.pushed("SendSmsStatus", requestId=request_id)
    assert (status["smsId"], status["status"], status["pocetFragmentu"]) == ("a-1", 1, 3)
    assert "error" not in status
    receipts = pcr.pushed("ReceiveSms", 3, phoneNumber=phone, typ="Dorucenka")
    assert sorted(each["cisloFragmentu"] for each in receipts) == [1, 2, 3]
    for receipt in receipts:
        assert (receipt["smsId"], receipt["smsIdTctv"]) == ("a-1", status["smsIdTctv"])
        assert (receipt["stavDoruceni"], receipt["pocetFragmentu"]) == ("DELIVRD", 3)
        assert abs(receipt["casDoruceni"] - pcr.now()) < timedelta(minutes=3)
        assert "subscriptionId" not in receipt
    [stored] = pcr.stored(OutboundSms, OutboundSms.c.phone == phone)
    assert stored.state == "delivered"


@pytest.mark.parametrize("written", ["420{}", "00420{}", "{}", "+420 {}", " +420{} "])
def test_a_number_may_be_written_in_any_usual_way(pcr, written):
    phone = new_phone()
    assert pcr.reply(written.format(phone[4:]), "Jedeme", mno="t-mobile") == 0
    assert pcr.on_phone(phone, by="TMobile")[0].text == "Jedeme"


def test_a_foreign_number_and_a_listed_sender(pcr):
    assert pcr.reply("+4915123456789", "Help is coming", mno="O2", senderNumber="PCR_158") == 0
    assert pcr.on_phone("+4915123456789")[0].sender == "PCR_158"


def test_text_beyond_2000_characters_is_cut(pcr):
    phone = new_phone()
    assert pcr.reply(phone, "a" * 2000 + "b", mno="O2") == 0
    assert pcr.on_phone(phone)[0].text == "a" * 2000


@pytest.mark.parametrize(
    ("wrong", "code", "named"),
    [
        ({"text": " \n\t"}, 1, "text"),
        ({"phoneNumber": "nobody"}, 1, "phoneNumber"),
        ({"phoneNumber": "490154203237510"}, 8, "phoneNumber"),
        ({"mno": None}, 1, "mno"),
        ({"mno": "Oskar"}, 1, "mno"),
        ({"mno": "Vodafone"}, 7, "Vodafone"),
        ({"senderNumber": "155"}, 1, "senderNumber"),
        ({"smsId": " "}, 1, "smsId"),
        ({"requestId": "x" * 201}, 1, "requestId"),
        ({"sessionId": str(uuid4())}, 5, "sessionId"),
    ],
)
def test_a_wrong_value_is_named_and_nothing_is_stored(pcr, wrong, code, named):
    phone = new_phone()
    valid = {"phoneNumber": phone, "text": "Jedeme", "mno": "O2", "smsId": "1"}
    result = pcr.call("SendSms", **valid | wrong)
    assert result["ErrrorCode"] == code
    assert named in result["ErrrorDescription"]
    assert pcr.stored(OutboundSms, OutboundSms.c.phone == phone) == []


def test_a_repeated_request_sends_nothing_more_and_a_reused_id_is_refused(pcr):
    phone, guid = new_phone(), str(uuid4())
    same = {"mno": "O2", "smsId": "7"}
    assert pcr.reply(phone, "Jedeme", requestId=guid, **same) == 0
    assert pcr.reply(phone[4:], "Jedeme", requestId=guid.upper(), **same) == 0
    assert pcr.reply(phone, "Nejedeme", requestId=guid, **same) == 3
    assert pcr.reply(new_phone(), "Jedeme", requestId=guid, **same) == 3
    assert len(pcr.stored(Submission, Submission.c.phone == phone)) == 1


def test_the_position_the_register_and_aml_follow_the_sms(pcr):
    phone = new_phone()
    pcr.locate(phone, 132)
    pcr.epos.register(phone, 116)
    pcr.text(phone, "Pomoc")
    subscription = pcr.sms_from(phone)[0]["subscriptionId"]
    pcr.text(phone, aml_text(TOWNS[132]))
    items = pcr.pushed("ReceiveLocalization", 2, RequestId=subscription, PhoneNumber=phone)
    [circle] = next(each["DLOC"] for each in items if "DLOC" in each)["CircularArea"]
    assert circle["coord"] == {"x": "49 50 14N", "y": "018 16 42E"}
    assert (circle["kodKraj"], circle["nazevKraj"]) == (132, "Moravskoslezský kraj")
    [person] = next(each["EPOS"] for each in items if "EPOS" in each)["Response"]["osoba"]
    assert person["adresa"][0]["kraj"] == 116
    [aml] = pcr.pushed("ReceiveAml", RequestId=subscription)
    assert (aml["Aml"]["lat"], aml["Aml"]["kodKraj"]) == (49.8372, 132)


def test_localization_request(pcr):
    phone, now = new_phone(), pcr.now()
    pcr.locate(phone, 19)
    interval = {"dtFrom": now, "dtTo": now + timedelta(hours=1)}
    request = {"requestId": "KŘ 17", "phoneNumber": phone, "requesterName": "PCR"}
    assert pcr.code("LocalizationRequest", **request, **interval) == 0
    [item] = pcr.pushed("ReceiveLocalization", RequestId="KŘ 17")
    assert item["DLOC"]["CircularArea"][0]["kodKraj"] == 19


def test_get_localization(pcr):
    phone = new_phone()
    pcr.locate(phone, 43)
    pcr.epos.register(phone, 43)
    result = pcr.call("getLocalization", phoneNumber=phone, mno="O2", typDat=3)
    assert result["ErrrorCode"] == 0
    assert result["DLOC"]["CircularArea"][0]["kodKraj"] == 43
    assert result["EPOS"]["Response"]["osoba"][0]["prijmeni"] == "Vzorová"


def test_get_aml(pcr):
    phone, start = new_phone(), pcr.now()
    pcr.text(phone, aml_text(TOWNS[78], version=2))

    def found(since):
        interval = {"dtFrom": since, "dtTo": since + timedelta(hours=1)}
        return pcr.call("getAml", phoneNumber=phone, **interval)["Aml"]

    [aml] = eventually(lambda: found(start))
    assert (aml["kodKraj"], aml["method"]) == (78, "G")
    assert found(pcr.now()) == []
    backwards = {"dtFrom": pcr.now(), "dtTo": start}
    assert pcr.code("getAml", phoneNumber=phone, **backwards) == 2
