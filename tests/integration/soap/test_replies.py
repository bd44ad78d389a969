from datetime import UTC, datetime, timedelta, timezone

import pytest
import zeep

from gateway.common.agencies import HZS
from gateway.common.errors import ErrorCode, Refusal
from gateway.common.resources import WSDL_DIR
from gateway.contracts.ours import GATEWAY_ADDRESS, gateway_contract
from gateway.soap.endpoint import Endpoint
from tests.support.soap import body_of, centre_call, envelope, send_sms_call

WSDL = WSDL_DIR / "SmsCentreHzs.wsdl"
NOON = datetime(2026, 1, 31, 12, tzinfo=UTC)


@pytest.fixture
def client(service):
    transport = zeep.Transport(operation_timeout=20)
    transport.session.trust_env = False
    binding = "{urn:izs:sms-centre:1}SmsCentreHzsSoap"
    return zeep.Client(str(WSDL), transport=transport).create_service(binding, service.url)


def test_served_wsdl_is_the_published_one_at_the_public_url(service):
    expected = WSDL.read_text("utf-8").replace(GATEWAY_ADDRESS, service.config.public_url)
    for query, host in [("wsdl", "first.example"), ("singleWsdl", "second.example")]:
        url = f"{service.url}?{query}"
        assert service.http.request("GET", url, timeout=20, headers={"Host": host}).text == expected


@pytest.mark.parametrize(("method", "status"), [("GET", 200), ("PUT", 405)])
def test_visitor_is_pointed_to_the_wsdl(service, method, status):
    reply = service.http.request(method, service.url, timeout=20)
    assert reply.status_code == status
    assert "https://sms.example/soap?wsdl" in reply.text


def test_reply_is_wrapped_as_by_a_csharp_service(service):
    response = body_of(service.post(envelope(send_sms_call())).content)
    assert [(each.tag, each.text) for each in response.iter()] == [
        ("{urn:izs:sms-centre:1}SendSmsResponse", None),
        ("{urn:izs:sms-centre:1}SendSmsResult", None),
        ("{urn:izs:sms-centre:1}RequestId", "r1"),
        ("{urn:izs:sms-centre:1}ErrrorCode", "0"),
    ]


def test_centre_is_called_in_its_own_terms(service, client):
    client.MoveSession("r1", "s1", 116, endSession=False)
    client.SendTemplate("r2", "s1", "m1", "WHERE", parameter=[{"name": "a", "value": ""}])
    move = {"request_id": "r1", "session_id": "s1", "region": 116, "end_session": False}
    assert service.centre.calls[0] == ("move_session", "caller", move)
    assert service.centre.calls[1][2]["parameters"] == [("a", "")]


def test_outcome_reaches_a_generated_client(service, client):
    in_prague = NOON.astimezone(timezone(timedelta(hours=1)))
    located = {"casPrijeti": in_prague, "lat": 49.5, "lon": 0.0, "raw": "a"}
    service.centre.outcome = {"Aml": [located, {"casPrijeti": NOON, "lat": None, "raw": ""}]}
    first, second = client.getAml("r1", "601000001", NOON, NOON).Aml
    assert (first.casPrijeti.isoformat(), first.lat, first.lon) == (NOON.isoformat(), 49.5, 0)
    assert second.lat is None


def test_refusal_is_a_result_whose_text_is_cleaned(service, client):
    service.centre.outcome = Refusal(ErrorCode.NOT_STORED, "a\x00b\ud83d<c>")
    result = client.SendSms("r1", "601000001", "text", smsId="s1")
    assert (result.RequestId, result.ErrrorCode) == ("r1", 90)
    assert result.ErrrorDescription == "a\ufffdb\ufffd<c>"


def test_nested_text_is_cleaned(service, client):
    person = {"jmeno": "a\x1b", "telefon": ["\udc00"]}
    service.centre.outcome = {"EPOS": {"Response": {"IdEposData": "1", "osoba": [person]}}}
    [person] = client.getLocalization("r1", "601000001", typDat=2).EPOS.Response.osoba
    assert (person.jmeno, person.telefon) == ("a\ufffd", ["\ufffd"])


@pytest.mark.parametrize("outcome", [RuntimeError("secret"), {"Aml": [{"raw": "secret"}]}])
def test_our_own_mistake_is_a_server_fault_that_tells_nothing(service, client, outcome):
    service.centre.outcome = outcome
    with pytest.raises(zeep.exceptions.Fault) as caught:
        client.getAml("r1", "601000001", NOON, NOON)
    assert (caught.value.code, caught.value.message) == ("soap:Server", "internal error")


def test_error_about_a_wrong_reply_does_not_quote_it():
    endpoint = Endpoint(gateway_contract(HZS))
    request = body_of(envelope(centre_call("getSessions", requestId="r1")))
    with pytest.raises(ValueError, match=r"^the reply to getSessions breaks the schema$"):
        endpoint.perform(request, lambda *_: {"RequestId": "r1", "ErrrorCode": 420601000001})
