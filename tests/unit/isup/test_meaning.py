import pytest

from gateway.isup import (
    MalformedParameter,
    decode_called,
    decode_calling,
    decode_category,
    identify,
    read_routing,
)
from gateway.isup.identity import Identity
from tests.support.isup import number_parameter

NATIONAL, INTERNATIONAL = 3, 4


def routing(digits):
    return read_routing(decode_called(number_parameter(digits.replace(" ", ""))))


@pytest.mark.parametrize("service", ["112", "150", "152", "155", "156", "158"])
def test_service_follows_the_routing_number(service):
    found = routing(f"E1234 {service} 2")
    assert (found.routing_number, found.service) == ("E1234", service)


@pytest.mark.parametrize(
    ("digits", "network", "position"),
    [
        ("1 01234567", "TMobile", {"enciphered_latitude": "0123", "enciphered_longitude": "4567"}),
        ("", "TMobileOrFixedLine", None),
        ("F", "TMobileOrFixedLine", None),
        ("1 0123BC67", "TMobile", None),
        ("2 01137E0452", "O2", None),
        ("2 0113700452", "O2", {"area_index": "0113700452", "lac": "01137", "cell": "00452"}),
        ("2", "O2", None),
        ("3 00420042 F", "Vodafone", {"area_index": "042"}),
        ("3", "Vodafone", None),
        ("4 07123", "NordicMobile", {"lac": "07", "mast": "12", "sector": "3"}),
        ("4 00000", "NordicMobile", None),
    ],
)
def test_position_of_each_network(digits, network, position):
    found = routing(f"12345 112 {digits}")
    assert (found.network, found.position) == (network, position)


@pytest.mark.parametrize(
    ("digits", "problem"),
    [
        ("112", "octet 4: the number ends early"),
        ("12345 911", "octet 5: 911 is none of the services"),
        ("12345 112 5", "octet 7: the network digit is 5"),
        ("12345 112 1", "octet 7: a position from TMobile has 8 digits, not 0"),
        ("12345 112 2 01137", "octet 10: a position from O2 has 10 digits, not 5"),
        ("12345 112 4 0712345", "octet 10: a position from NordicMobile has 5 digits, not 7"),
        ("12345 112 3 01230124", "octet 11: .* not 0123 and 0124"),
        ("12345 112 3 11231123", "octet 7: .* not 1123 and 1123"),
    ],
)
def test_digits_that_break_the_plan_name_the_octet(digits, problem):
    with pytest.raises(MalformedParameter, match=f"^{problem}"):
        routing(digits)


@pytest.mark.parametrize(
    ("digits", "nature", "network", "kind", "identity"),
    [
        ("601000001", NATIONAL, "O2", "MSISDN", "+420601000001"),
        ("420601000000", INTERNATIONAL, None, "MSISDN", "+420601000000"),
        ("491510000000001", INTERNATIONAL, "TMobile", "MSISDN", "+491510000000001"),
        ("491510000000010", INTERNATIONAL, "O2", "MSISDN", "+491510000000010"),
        ("491510000000010", INTERNATIONAL, "NordicMobile", "MSISDN", "+491510000000010"),
        ("350000112233440", INTERNATIONAL, "TMobile", "IMEI", "35000011223344"),
        ("350000112233440", INTERNATIONAL, "Vodafone", "IMEI", "35000011223344"),
        ("350000112233440", NATIONAL, "O2", "IMEI", "35000011223344"),
        ("350000112233440", NATIONAL, None, "IMEI", "35000011223344"),
        ("350000112200000", NATIONAL, "O2", "IMEI", "35000011220000"),
        ("012345678900000", NATIONAL, "NordicMobile", "ESN", "0123456789"),
        ("012345678900000", NATIONAL, None, "ESN", "0123456789"),
        ("350000112233441", NATIONAL, "O2", "unknown", None),
        ("00160002999", INTERNATIONAL, None, "unknown", None),
        ("060100000", NATIONAL, "O2", "unknown", None),
        ("601B00001", NATIONAL, "O2", "unknown", None),
        ("601000001", 2, "O2", "unknown", None),
        ("", NATIONAL, "O2", "unknown", None),
    ],
)
def test_phone_number_is_told_from_a_handset(digits, nature, network, kind, identity):
    number = decode_calling(number_parameter(digits, nature=nature))
    assert identify(number, network) == Identity(kind, identity)


def test_incomplete_number_is_not_offered_as_a_phone():
    assert identify(decode_calling(number_parameter("6010", second=0x93))).kind == "unknown"


@pytest.mark.parametrize(
    ("value", "service", "bits"),
    [
        ("01", "158", ("police",)),
        ("02", "155", ("ambulance",)),
        ("04", "150", ("fire brigade",)),
        ("20", "112", ("manual eCall",)),
        ("40", "112", ("automatic eCall",)),
        ("", "112", ()),
        ("00", "112", ()),
        ("03", "112", ("police", "ambulance")),
        ("21", "112", ("police", "manual eCall")),
        ("98", "112", ("marine guard", "mountain rescue", "spare")),
        ("12", "155", ("ambulance", "mountain rescue")),
    ],
)
def test_category(value, service, bits):
    category = decode_category(bytes.fromhex(value))
    assert (category.service, category.bits) == (service, bits)
