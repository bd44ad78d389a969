import pytest

from gateway.common.errors import Refusal
from gateway.sandbox.http_server import Reply
from tests.support.sources import FINDING_ID, PHONE, ask_epos

PERSON = """<osoba><titulPred>Ing.</titulPred><jmeno>Jiří</jmeno><prijmeni>Příkladný</prijmeni>
  <datumNarozeni>01.02.1980</datumNarozeni><titulZa>CSc.</titulZa><poznamka>a &lt; b</poznamka>
  <casAktualizace>15.01.2026 09:30:00</casAktualizace>
  <telefon>+420601000001</telefon><telefon>+420601000002</telefon>
  <postizeni><kod>1</kod><nazev>Sluch</nazev><poznamka>Odezírá</poznamka></postizeni>
  <adresa><preferovana>false</preferovana><kraj>19</kraj></adresa>
  <adresa><preferovana>1</preferovana><kraj>116</kraj><okres>1</okres><obec>2</obec>
    <castObce>3</castObce><ulice>4</ulice><adresa>5</adresa><upresneni>Ve dvoře</upresneni></adresa>
</osoba>"""
REPLY = f"<Response>{PERSON}</Response>"


def persons_of(finding):
    return finding.content["Response"]["osoba"]


def test_every_field_is_passed_on(epos, sources):
    epos.answer_with(PHONE, Reply(REPLY.encode()))
    finding = ask_epos(sources)
    assert epos.requests == [{"telefon": PHONE}]
    assert (finding.region, finding.schema_valid, finding.bounds) == (116, True, None)
    assert finding.content["Response"]["IdEposData"] == str(FINDING_ID)
    codes = {"kraj": 116, "okres": 1, "obec": 2, "castObce": 3, "ulice": 4, "adresa": 5}
    assert persons_of(finding) == [
        {
            "titulPred": "Ing.",
            "jmeno": "Jiří",
            "prijmeni": "Příkladný",
            "datumNarozeni": "01.02.1980",
            "titulZa": "CSc.",
            "poznamka": "a < b",
            "casAktualizace": "15.01.2026 09:30:00",
            "telefon": ["+420601000001", "+420601000002"],
            "postizeni": [{"kod": "1", "nazev": "Sluch", "poznamka": "Odezírá"}],
            "adresa": [
                {"preferovana": False, "kraj": 19},
                {"preferovana": True, **codes, "upresneni": "Ve dvoře"},
            ],
        }
    ]


def test_all_persons_are_passed_on_even_if_they_give_no_region(epos, sources):
    epos.register(PHONE, 19)
    epos.register(PHONE, 116, given_name="Eva")
    finding = ask_epos(sources)
    assert [each["jmeno"] for each in persons_of(finding)] == ["Jana", "Eva"]
    assert (finding.region, finding.schema_valid) == (None, True)


@pytest.mark.parametrize(
    ("declared", "header", "encoding"),
    [
        ("windows-1250", "", "cp1250"),
        ("utf-8", "; charset=iso-8859-2", "iso-8859-2"),
        ("windows-1250", "; charset=UTF-8", "utf-8"),
        ("utf-8", "; charset=windows-1250", "utf-8-sig"),
        ("utf-16", "", "utf-16"),
        ("utf-16", "", "utf-16-be"),
        ("utf-16", "; charset=punycode", "utf-8"),
    ],
)
def test_czech_letters_survive_each_charset(epos, sources, declared, header, encoding):
    body = f'<?xml version="1.0" encoding="{declared}"?>{REPLY}'.encode(encoding)
    epos.answer_with(PHONE, Reply(body, content_type=f"text/xml{header}"))
    assert persons_of(ask_epos(sources))[0]["prijmeni"] == "Příkladný"


def test_a_sloppy_record_is_made_to_fit_the_contract(epos, sources):
    body = f"""<Response xmlns="urn:example"><osoba><jmeno/><telefon/><vek>40</vek>
        <postizeni><nazev>Zrak</nazev></postizeni>
        <adresa><obec>{2**63}</obec><ulice>Dlouhá</ulice></adresa></osoba><osoba/></Response>"""
    epos.answer_with(PHONE, Reply(body.encode()))
    finding = ask_epos(sources)
    assert not finding.schema_valid
    assert persons_of(finding) == [
        {
            "postizeni": [{"kod": "", "nazev": "Zrak"}],
            "adresa": [{"preferovana": False, "upresneni": f"obec: {2**63}; ulice: Dlouhá"}],
        },
        {},
    ]


def test_nobody_is_registered(epos, sources):
    epos.register(PHONE, 19)
    epos.forget(PHONE)
    assert ask_epos(sources) is None
    epos.answer_with(PHONE, Reply(status=204))
    assert ask_epos(sources) is None


def test_a_foreign_number_is_not_asked_for(epos, sources):
    assert ask_epos(sources, "+421901000001") is None
    assert epos.requests == []


@pytest.mark.parametrize("reply", [Reply(b"<html/>"), Reply(b""), Reply(b"<Response/>", 404)])
def test_an_error_page_does_not_pass_for_not_registered(epos, sources, reply):
    epos.answer_with(PHONE, reply)
    with pytest.raises(Refusal, match="EPOS_FAILED"):
        ask_epos(sources)


def test_no_epos_is_configured(make_sources):
    with pytest.raises(Refusal, match="NOT_CONFIGURED"):
        ask_epos(make_sources(epos=None))
