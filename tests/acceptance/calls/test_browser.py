"""Calls at the desk, in a real browser."""

import pytest

from gateway.sandbox.sources.places import TOWNS
from tests.support.browser import look_over
from tests.support.desk import texts
from tests.support.keyboard import press, taken
from tests.support.rig import PASSWORD
from tests.support.sessions import BRNO, located
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(300)]


def test_both_orders_of_call_and_sms_for_dispatchers_of_two_regions(centre, log_in, expect):
    rig = centre(real=True, desk={"conversations": 2})
    jana, olga = log_in(rig, "jana"), log_in(rig, "olga")
    area = {"lat": TOWNS[BRNO].lat + 0.01, "lon": TOWNS[BRNO].lon, "radius": 1200}

    # The sender has texted to Brno, and their call lands in Ostrava.
    phone = taken(rig, jana, "Někdo je v domě")
    jana.keyboard.type("Zůstaňte ")
    rig.call("AnnounceCall", by="national", phoneNumber=phone, dispatcher="5003", **area)
    expect(olga.locator("#on-call")).to_be_visible()
    expect(olga.locator("#chat")).to_contain_text("Někdo je v domě")
    expect(olga.locator("#reply")).to_be_hidden()
    expect(olga.locator("main")).to_contain_text("Hovor ± 1 200 m")
    look_over(olga, "call-after-sms")
    jana.keyboard.type("v úkrytu\n")
    assert rig.on_phone(phone)[0].text == "Zustante v ukrytu"
    expect(olga.locator("#chat")).to_contain_text("Zůstaňte v úkrytu")
    rig.call("EndCall", by="national", phoneNumber=phone)
    expect(olga.locator("#on-call")).to_be_hidden()

    # Somebody in Brno calls, reaches Ostrava, cannot speak, and texts.
    rig.call("AnnounceCall", by="national", phoneNumber=(phone := located(rig)), dispatcher="olga")
    rig.text(phone, "Nemůžu mluvit")
    expect(olga.locator(".item.rings")).to_contain_text("Nemůžu mluvit")
    look_over(olga, "sms-after-call")
    press(olga, "F2")
    expect(olga.locator("#end")).to_be_visible()
    olga.keyboard.type("Pište\n")
    assert rig.on_phone(phone)[0].text == "Piste"
    expect(jana.locator(".item", has_text="Nemůžu mluvit")).to_have_count(0)

    # A third caller is silent, and the dispatcher writes first.
    rig.call("AnnounceCall", by="national", phoneNumber=(phone := located(rig)), dispatcher="jana")
    expect(jana.locator(".voice-call")).to_contain_text("Alt+9")
    press(jana, "Alt+9")
    expect(jana.locator("#chat .in")).to_have_count(0)
    jana.locator("#reply").press_sequentially("Můžete psát?\n")
    assert rig.on_phone(phone)[0].text == "Muzete psat?"


def test_the_workstation_pops_the_chat_and_a_hang_up_opens_the_end_dialog(
    centre, pbx, log_in, expect
):
    telephone = pbx.baresip()
    rig = centre(real=True, exchange=pbx.settings())
    jana = log_in(rig, "jana")
    phone = texts(rig, "Hoří stodola")
    telephone.answer()
    # Her login has lapsed, and the id must outlast the new one.
    jana.context.clear_cookies()
    jana.goto(f"{rig.node.url}/desk/take/{pbx.seen('INVITE')[0].key}")
    jana.get_by_label("Jméno").fill("jana")
    jana.get_by_label("Heslo").press_sequentially(f"{PASSWORD}\n")
    expect(jana.locator("#end")).to_be_visible()
    eventually(lambda: rig.sql("SELECT 1 FROM substitute_call WHERE claimed_by = 'jana'"))

    telephone.press("hangup")
    expect(jana.locator("#ending")).to_be_visible()
    look_over(jana, "call-hung-up")
    # It may have been a fault of the exchange, so she just writes on.
    jana.keyboard.type("Jedeme\n")
    assert rig.on_phone(phone)[0].text == "Jedeme"
    expect(jana.locator("#ending")).to_be_hidden()
