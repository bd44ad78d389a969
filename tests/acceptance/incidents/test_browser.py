"""An incident at the desk, by keyboard alone, in a real browser at 1366 x 768."""

import pytest

from gateway.sandbox import town
from gateway.sandbox.templates import add_templates
from tests.support.browser import look_over
from tests.support.desk import with_desks
from tests.support.incidents import got, take_service_down, versions
from tests.support.keyboard import press
from tests.support.rig import new_phone
from tests.support.sessions import BRNO, OSTRAVA, PRAHA, located
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(300)]


def services(world):
    return [world.service("HZS"), world.service("ZZS"), world.service("ZZS", BRNO)]


def take(page, expect, text):
    page.locator(".item.rings", has_text=text).wait_for()
    press(page, "F2")
    expect(page.locator("#end")).to_be_visible()


def test_a_fire_is_passed_on_corrected_and_reported_a_second_time(start, log_in, expect):
    times = {"escalation": {"undelivered": 2}, "delivery": {"redeliver_after": 1}}
    settings = with_desks(BRNO, OSTRAVA, **times) | {"service": services}
    rig = start("HZS", real=True, services=True, **settings)
    add_templates(rig.deployment)
    town.add_town(rig.deployment)
    take_service_down(rig, "ZZS")

    # A deaf woman in Ostrava sees on a video call that her mother's flat near Brno is on fire.
    olga = log_in(rig, "olga")
    rig.epos.register(phone := located(rig, OSTRAVA), OSTRAVA)
    rig.text(phone, "U maminky hoří byt")
    take(olga, expect, "U maminky")
    expect(olga.locator("#offered-name")).to_contain_text("Jana Vzorová")
    press(olga, "F6")
    expect(olga.locator("#problem")).to_contain_text("co se stalo")
    press(olga, "Alt+1", "Alt+3", "F3")
    olga.keyboard.type("Lipová 8 Vzorov")
    expect(olga.locator("#results button").first).to_contain_text("Lipová 107/8")
    press(olga, "Enter")
    hiding = olga.locator(".chips button:visible", has_text="úkrytu")
    expect(hiding).to_have_count(1)
    press(olga, "F1", "P", "Tab", "ArrowDown", "Enter", "Alt+4", "Alt+5", "F6")
    expect(hiding).to_have_count(0)
    expect(olga.locator("#reply")).to_be_focused()
    expect(olga.locator("[data-party=HZS]")).to_contain_text("převzato")
    [first] = got(rig, "HZS")
    said = [first[name] for name in ("whatHappened", "type", "subtype", "name", "service")]
    assert said == ["SMS: U maminky hoří byt", "Požár", "budova", "Jana Vzorová", ["HZS", "ZZS"]]
    assert (first["place"]["adresa"], first["place"]["kodKraj"]) == (town.HOME.code, BRNO)
    assert "Registr EPOS" in first["note"][0]

    alarm = olga.locator("#untaken")
    expect(alarm).to_contain_text("ZZS Jihomoravský kraj: událost HZS-1001 není převzata")
    expect(alarm).to_contain_text("+420 500 000 155")
    olga.evaluate("tones.length = 0")
    eventually(lambda: olga.evaluate("tones.length"), what="the alarm's sound")
    assert olga.title().startswith("✕ ZZS")
    olga.locator("#record-place").press_sequentially("2. patro\n")
    expect(olga.locator("#incident")).to_contain_text("Změny ještě nejsou předány")
    look_over(olga, "incident-untaken")
    for each in ("#pass", "#reply", "#chat .in", "#record-event"):
        expect(olga.locator(each)).to_be_in_viewport(ratio=1)
    press(olga, "F6")
    expect(olga.locator("#incident")).to_contain_text("verze 2")
    expect(alarm.locator("button")).not_to_have_attribute("data-delivery", "2")
    press(olga, "Alt+8")
    expect(olga.locator("#telling")).to_contain_text("Lipová 107/8, Vzorov, 2. patro")
    look_over(olga, "incident-telephone")
    press(olga, "Escape")
    rig.world.services.recover()
    expect(alarm).to_be_empty()
    assert [(each["verze"], each["at"]) for each in got(rig, "ZZS")] == [(2, BRNO)]

    jana = log_in(rig, "jana")
    rig.dloc.place(neighbour := new_phone(), town.VZOROV)
    rig.text(neighbour, "Naproti se kouří z okna")
    take(jana, expect, "Naproti")
    expect(jana.locator(".related")).to_contain_text("Požár / budova · Lipová 107/8, Vzorov")
    expect(jana.locator("#incident")).not_to_contain_text("maminky")
    look_over(jana, "incident-related")
    press(jana, "F9", "Space")
    expect(jana.locator("#nobody-goes")).to_be_visible()
    press(jana, "Enter")
    look_over(jana, "incident-ending")
    expect(jana.locator("#ending")).to_be_visible()
    press(jana, "Escape", "F8")
    jana.locator("#handing select").select_option(f"region:{PRAHA}")
    expect(jana.locator("#record-stays")).to_be_visible()
    press(jana, "Escape", "Alt+1", "Alt+7", "Enter")
    expect(jana.locator("#incident")).to_contain_text("Připojeno k HZS-1001")
    expect(olga.locator("#incident")).to_contain_text("další oznámení: 1")
    eventually(lambda: versions(rig, "HZS") == [1, 2, 3] and versions(rig, "ZZS") == [2, 3])
    assert "Naproti se kouří z okna" in got(rig, "HZS")[-1]["note"][-1]
    assert {each["incidentId"] for each in got(rig)} == {first["incidentId"]}

    printed = olga.context.new_page()
    printed.goto(rig.node.url + olga.locator("#print").get_attribute("href"))
    expect(printed.locator("main")).to_contain_text("HZS-1001, verze 2")
    look_over(printed, "incident-print")
    press(olga, "F9")
    expect(olga.get_by_role("radio", name="Tísňová")).to_be_checked()
    press(olga, "Enter")
    expect(olga.locator("#nothing")).to_be_visible()
