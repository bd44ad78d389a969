"""Positions, homes and suggestions in words, and the record's confirmed place."""

import json
from pathlib import Path

import pytest

from gateway.addresses import register, suggestions
from gateway.geo.fixes import Fix
from gateway.geo.positions import Position
from gateway.sandbox import town
from gateway.sandbox.sources.places import TOWNS, Place, aml_text
from gateway.sandbox.templates import add_templates
from gateway.store.tables import DeskStay
from tests.support.browser import look_over
from tests.support.console import words
from tests.support.desk import AtDesk, text_of, with_desks
from tests.support.keyboard import press
from tests.support.rig import Rig, new_phone
from tests.support.sessions import BRNO, shown
from tests.support.waiting import eventually

HOME = "Lipová 107/8, Vzorov"
SETTINGS = with_desks(BRNO, desk={"conversations": 50})
TEXTS = Path(__file__).parents[3] / "bench/texts_without_an_address.txt"


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    with Rig("ZZS", postgres_url, tmp_path_factory.mktemp("places"), **SETTINGS) as rig:
        town.add_town(rig.deployment)
        yield rig


def sender(rig, text="Pomoc", *, place=town.VZOROV, radius=None, **codes):
    rig.world.dloc["O2"].place(phone := new_phone(), place)
    if codes:
        rig.epos.register(phone, BRNO, codes=codes)
    if radius:
        rig.text(phone, aml_text(place, radius=radius))
    rig.text(phone, text)
    rig.settle()
    return phone


def told(person, key, part):
    return text_of(person.do("whereabouts", id=key)["parts"][part])


def away(metres):
    spot = Position(town.VZOROV.lon, town.VZOROV.lat).moved(180, metres)
    return Place("fields", spot.lat, spot.lon)


@pytest.mark.parametrize(
    ("place", "radius", "expected"),
    [
        (town.VZOROV, 30, f"Near: {HOME} (8 m) Lipová 108/7, Vzorov (36 m) Lipová"),
        (town.VZOROV, 60, "Somewhere in: Lipová, Vzorov"),
        (town.VZOROV, None, "Somewhere in: Vzorov"),
        (town.VZOROV, 3000, "Somewhere in: Vzorov"),
        (away(1500), 100, "No address lies in the area. The nearest: Údolní 7/8, Vzorov (1,361 m)"),
        (TOWNS[BRNO], 10, "No known address is near."),
    ],
)
def test_a_position_claims_no_more_than_it_knows(rig, place, radius, expected):
    jana, phone = AtDesk(rig, "jana"), sender(rig, place=place, radius=radius)
    key = jana.take_next()
    assert told(jana, key, "worded").startswith(expected)
    assert expected in words(jana.http.get(f"/desk/timeline/{key}"))
    assert expected in words(AtDesk(rig, "oncall").post("/lookup", wanted=phone))


@pytest.mark.parametrize(
    ("codes", "label"),
    [
        ({"obec": 990100, "adresa": town.HOME.code}, HOME),
        ({"obec": 990100, "ulice": 990111, "adresa": 10**12}, "Lipová, Vzorov"),
        ({"obec": 990200, "castObce": 990202}, "Samoty, Příkladice"),
        ({"okres": 9901, "obec": 1}, "okres Vzorov"),
    ],
)
def test_a_home_is_named_by_its_finest_known_code(rig, codes, label):
    jana, _ = AtDesk(rig, "jana"), sender(rig, **codes)
    answer = jana.do("whereabouts", id=(key := jana.take_next()))
    assert (answer["home"]["label"], answer["region"]) == (label, BRNO)
    assert f"{label} (district Vzorov) · 2. patro" in words(jana.http.get(f"/desk/timeline/{key}"))


def suggested(rig, *texts, place=town.VZOROV):
    cell = Fix("AML", {"lat": place.lat, "lon": place.lon, "radius": 2000}, None, rig.now())
    with register.reading(rig.deployment) as step:
        return [each.label for each in suggestions.suggest(step, texts, [cell])]


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (town.SMS, [HOME]),
        ("hori lipova 107/8 rychle", [HOME]),
        ("Údolní 8", ["Údolní 7/8, Vzorov", "Údolní 8/7, Vzorov"]),
        ("jsem na 28. října 3", ["28. října 312/3, Vzorov"]),
        ("Příkladice č.p. 4", ["č.p. 4, Příkladice"]),
        ("lipvoa 8", []),
        ("Lipová 99", []),
        ("Lipová 8a", []),
        ("Lipová, 8 zraněných", []),
        ("Lipová 3. patro", []),
        ("u rybníka 2 děti", []),
        ("do rybníka 2", []),
    ],
)
def test_suggestions_are_strict(rig, text, labels):
    assert suggested(rig, text) == labels


def test_nothing_is_suggested_outside_the_position_or_from_other_numbers(rig):
    assert suggested(rig, town.SMS, place=away(3000)) == []
    assert [text for text in TEXTS.read_text("utf-8").splitlines() if suggested(rig, text)] == []


def test_a_point_must_be_one_and_is_printed(rig):
    jana, _ = AtDesk(rig, "jana"), sender(rig, town.SMS)
    key = jana.take_next()
    assert (HOME in told(jana, key, "suggested"), jana.read(key)["record"]) == (True, {})
    assert "latitude" in jana.refused("field", id=key, name="point", text='{"label": "x"}')
    point = {"label": "<b>most", "lat": 49, "lon": 16.5}
    jana.do("field", id=key, name="point", text=json.dumps(point))
    # A page of the last release saves the record without knowing of the point.
    jana.do("record", id=key, place="pod ním")
    printed = words(jana.http.get(f"/desk/timeline/{key}"))
    assert "Confirmed place: <b>most 49.00000, 16.50000" in printed


def test_the_map_names_more_as_it_comes_closer(rig):
    def kinds(half):
        lon, lat = town.VZOROV.lon, town.VZOROV.lat
        view = ",".join(map(str, (lon - half, lat - half, lon + half, lat + half)))
        return {each["kind"] for each in AtDesk(rig, "jana").do("labels", view=view)["labels"]}

    assert (kinds(2), kinds(0.01)) == ({"town"}, {"town", "part", "street"})
    assert kinds(0.001) == {"part", "street", "house"}


def test_without_addresses_or_with_broken_ones_the_desk_works_and_says_why(start):
    rig = start("ZZS", **SETTINGS)
    jana, phone = AtDesk(rig, "jana"), sender(rig, town.SMS, obec=990100)
    key = jana.take_next()
    for why in ("No addresses are loaded.", "The search for addresses has failed."):
        assert jana.do("whereabouts", id=key)["problem"] == why
        assert text_of(jana.do("find", text="tajná 8")["html"]) == why
        printed = words(jana.http.get(f"/desk/timeline/{key}"))
        assert (why in printed, "municipality 990100" in printed) == (True, True)
        if "loaded" in why:
            town.add_town(rig.deployment)
            rig.sql("ALTER TABLE address_block DROP COLUMN houses")
    jana.send(key, "Jedeme")
    rig.on_phone(phone)


@pytest.mark.system
@pytest.mark.timeout(400)
def test_in_a_browser(start, log_in, expect):
    rig = start("ZZS", real=True, **with_desks(BRNO))
    town.add_town(rig.deployment)
    add_templates(rig.deployment)
    jana = log_in(rig, "jana")
    press(jana, "Tab")
    phone = sender(rig, town.SMS, radius=12, adresa=town.HOME.code + 100)
    jana.locator("#take").wait_for()
    press(jana, "F2")
    expect(jana.locator("#suggested")).to_contain_text(HOME)
    expect(jana.locator("#sender")).to_contain_text("náměstí Míru 207/8, Vzorov")
    jana.get_by_role("button", name="Pomoc jede").click()
    look_over(jana, "address-suggested")
    press(jana, "F7")
    expect(jana.locator("#reply")).to_have_value(f"Pomoc jede na místo: {HOME}. Zůstaňte tam.")
    expect(jana.locator(".map-label", has_text="107/8")).to_have_count(1)
    look_over(jana, "address-taken")
    press(jana, "Enter")
    rig.on_phone(phone)
    assert "Lipova 107/8" in shown(rig, phone)[0][1]

    press(jana, "F3")
    jana.keyboard.type("samoty 1 brno")
    expect(jana.locator(".result").first).to_contain_text("neodpovídá: brno")
    look_over(jana, "address-finder")
    press(jana, "ArrowDown", "ArrowDown", "Enter")
    expect(jana.locator("#point")).to_contain_text("Samoty č.ev. 1, Příkladice")
    expect(jana.locator("#far")).to_contain_text("1,4 km")
    expect(jana.locator("#reply")).to_be_focused()
    jana.locator("#map").click(position={"x": 120, "y": 170})
    replace = jana.get_by_role("button", name="Přesunout potvrzené místo sem")
    replace.wait_for()
    look_over(jana, "address-far")
    replace.click()
    expect(jana.locator("#point")).to_contain_text("48.98")
    jana.locator("#sender").get_by_role("button", name="náměstí Míru").click()
    eventually(lambda: "Míru" in rig.stored(DeskStay)[0].record["point"])
    jana.reload()
    expect(jana.locator("#point")).to_contain_text("náměstí Míru 207/8")
    jana.goto(jana.locator("#print").evaluate("link => link.href"))
    look_over(jana, "address-printed")
    assert "samoty" not in rig.node.log_path.read_text().lower()
