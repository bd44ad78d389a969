import pytest

from gateway.sandbox.sources.places import TOWNS, aml_text
from tests.support.sources import read_aml


def test_a_position_carries_its_region(sources):
    text = 'A"ML=1;lt=+49.83722;lg=+018.27833;rd=1000;top=20260131170501;lc=68;pm=G'
    finding = read_aml(sources, text)
    assert finding.content == {
        "casPrijeti": "2026-01-31T17:05:09.500000Z",
        "casPolohy": "2026-01-31T17:05:01Z",
        "lat": 49.83722,
        "lon": 18.27833,
        "radius": 1000,
        "confidence": 68,
        "method": "G",
        "kodKraj": 132,
        "nazevKraj": "Moravskoslezský kraj",
        "raw": text,
    }
    assert (finding.region, finding.satellite) == (132, True)
    assert finding.bounds == pytest.approx((18.2644, 49.8282, 18.2922, 49.8462), abs=1e-4)


@pytest.mark.parametrize("method", "WCFU")
def test_only_method_g_is_from_satellites(sources, method):
    finding = read_aml(sources, aml_text(TOWNS[19], version=2, method=method))
    assert (finding.region, finding.satellite) == (19, False)


def test_a_message_without_a_position_is_still_a_finding(sources):
    finding = read_aml(sources, 'A"ML=2;en=112;ls=G')
    assert set(finding.content) == {"casPrijeti", "method", "raw"}
    assert (finding.region, finding.satellite, finding.bounds) == (None, False, None)


@pytest.mark.parametrize(
    "text",
    [
        'A"ML=1;lt=90;lg=-180;rd=1000000;top=00010101000000;lc=1e99;pm=\0;x=\x01\uffff',
        'A"ML=1;lt=1e-99;lg=0;rd=1e-99;top=99991231235959',
        'A"ML=2;lo=-90,180,1e99;et=1;lt=-1e99',
        'A"ML=2;lo=50,15;et=253402300799;lt=1',
    ],
)
def test_extreme_values_fit_the_contract(sources, text):
    west, south, east, north = read_aml(sources, text).bounds
    assert -180 <= west <= east <= 180
    assert -90 <= south <= north <= 90
