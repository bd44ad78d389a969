"""The administration as people use it: in a browser, in Czech, on two nodes."""

import csv
import io
import time
from pathlib import Path
from zipfile import ZipFile

import pytest

from gateway.centre.overlay import FRESH_SECONDS
from gateway.sandbox.node_process import free_port
from gateway.store.tables import Conversation
from tests.support.accounts import ADMINS, SECRET
from tests.support.browser import look_over
from tests.support.channels import webhook
from tests.support.desk import pass_time, texts, with_desks
from tests.support.keyboard import press
from tests.support.rig import PASSWORD
from tests.support.sessions import BRNO, OSTRAVA, located
from tests.support.sign_on import oidc_at, provider
from tests.support.spreadsheets import workbook
from tests.support.waiting import eventually

pytestmark = [pytest.mark.system, pytest.mark.timeout(400)]

SHEET = "Dispečeři;;;\r\n\r\nJméno;Celé jméno;Role;Kraj\r\n" + "".join(
    f"dispecer{number:02};Žofie Vzorová {number};dispečer;Jihomoravský kraj\r\n"
    for number in range(1, 41)
)


@pytest.fixture
def rig(start):
    console = {"user": ADMINS, "oidc": oidc_at(free_port())}
    return start("HZS", real=True, **with_desks(BRNO, OSTRAVA) | {"console": console})


@pytest.fixture
def other(rig):
    """The second node has no worker, so every SMS goes by the first."""
    node = rig.new_node()
    node.command += ["--only", "web"]
    with node:
        yield node


def upload(page, where, text):
    file = {"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode("cp1250")}
    page.locator(where).locator("[type=file]").set_input_files(file)
    page.locator(where).get_by_role("button", name="Načíst").click()


def answer(rig, page, expect):
    """A new sender writes, and the dispatcher takes it and replies."""
    phone = texts(rig)
    expect(page.locator("#take")).to_be_visible()
    press(page, "F2")
    page.keyboard.type("Jedeme\n")
    assert [sms.text for sms in rig.on_phone(phone)] == ["Jedeme"]


def test_from_a_spreadsheet_to_an_answer_and_out_again(rig, other, log_in, new_page, expect):
    admin = log_in(rig, "oncall", "/console")
    admin.get_by_role("link", name="Správa").click()
    upload(admin, "main", SHEET + "chybny;;dispečer;\r\n")
    expect(admin.get_by_role("alert")).to_contain_text("řádek 44: jako kraj uveďte")
    look_over(admin, "users-refused")
    upload(admin, "main", SHEET)
    expect(admin.get_by_role("status")).to_contain_text("Přidáno: 40.")
    look_over(admin, "users-links")
    with admin.expect_download() as download:
        admin.get_by_role("link", name="Stáhnout jako CSV").click()
    text = Path(download.value.path()).read_text("utf-8-sig")
    links = {row["name"]: row["link"] for row in csv.DictReader(io.StringIO(text), delimiter=";")}
    assert len(set(links.values())) == 40

    zofie = new_page()
    zofie.goto(links["dispecer07"].replace(rig.node.url, other.url))
    look_over(zofie, "welcome")
    zofie.get_by_label("Nové heslo").fill(SECRET)
    zofie.get_by_label("Heslo ještě jednou").press_sequentially(f"{SECRET}\n")
    zofie.get_by_role("heading", name="Čekající").wait_for()
    answer(rig, zofie, expect)
    on_first_node = zofie.context.new_page()
    on_first_node.goto(f"{rig.node.url}/desk")
    expect(on_first_node.locator("#chat")).to_contain_text("Jedeme")
    petr = log_in(rig, "petr")

    admin.goto(f"{rig.node.url}/console/users?name=dispecer07")
    look_over(admin, "users")
    admin.on("dialog", lambda question: question.accept())
    admin.get_by_role("row", name="dispecer07").get_by_role("button", name="Zablokovat").click()
    # Left to itself, a silent dispatcher's conversation would ring only after 15 s.
    for page in (zofie, on_first_node):
        expect(page.locator("#logged-out")).to_be_visible(timeout=9000)
    expect(petr.locator(".item.rings")).to_be_visible(timeout=5000)


def test_a_regions_reply_goes_by_the_other_node_and_nobody_is_overwritten(
    rig, other, log_in, expect
):
    brno, national = (
        log_in(rig, name, "/console", url=other.url) for name in ("brno-admin", "oncall")
    )
    brno.goto(f"{other.url}/console/settings")
    national.goto(f"{other.url}/console/settings")
    look_over(national, "settings")
    national.get_by_label("Upozornit, když dispečer").fill("0")
    national.keyboard.press("Enter")
    expect(national.get_by_role("alert")).to_contain_text("musí být více než 0")
    national.get_by_role("link", name="Upozornit, když dispečer").click()
    look_over(national, "settings-refused")
    national.get_by_label("Kraj", exact=True).select_option(str(BRNO))
    national.get_by_role("button", name="Zobrazit").click()
    national.get_by_label("Když přijde první SMS").fill("Celostátní text")
    national.get_by_role("button", name="Uložit").click()
    expect(national.get_by_role("status")).to_have_text("Uloženo.")

    brno.get_by_label("Když přijde první SMS").fill("Brno prijalo")
    brno.get_by_label("Zvoní konverzace").select_option("siren")
    brno.wait_for_function("() => tones.includes(1200)")
    brno.get_by_role("button", name="Uložit").click()
    expect(brno.locator(".setting .banner")).to_contain_text(
        "oncall právě uložil(a): Celostátní text"
    )
    look_over(brno, "settings-contested")
    brno.get_by_role("button", name="Uložit").click()
    expect(brno.get_by_role("status")).to_have_text("Uloženo.")
    brno.locator("#changes").scroll_into_view_if_needed()
    look_over(brno, "settings-changes")

    jana = log_in(rig, "jana")
    assert rig.on_phone(texts(rig))[0].text == "Brno prijalo"
    jana.wait_for_function("() => tones.includes(1200)")


def test_a_dispatcher_signs_on_and_carries_on_without_the_provider(rig, other, new_page, expect):
    port = int(rig.config.console.oidc.issuer.rpartition(":")[2])
    eva = new_page()
    with provider(port, [other.url], {"7": {"preferred_username": "eva", "groups": ["zzs-brno"]}}):
        eva.goto(f"{other.url}/desk")
        look_over(eva, "login")
        eva.get_by_role("link", name="Přihlásit se pracovním účtem").click()
        eva.get_by_label("Who").press_sequentially("7\n")
        eva.get_by_role("heading", name="Čekající").wait_for()
    eva.goto(f"{rig.node.url}/desk")
    eva.get_by_role("link", name="sso:eva").wait_for()
    eva.get_by_role("button", name="K dispozici").click()
    answer(rig, eva, expect)


def test_training_is_unmissable_and_one_key_makes_it_real(rig, log_in, expect):
    admin, jana = log_in(rig, "oncall", "/console"), log_in(rig, "jana")
    admin.goto(f"{rig.node.url}/console/lists")
    upload(admin, "#incident-types", "Typ;Podtyp\nPožár;Byt\nPožár;Les\nNehoda;")
    upload(admin, "#disabilities", "Kód;Název\n1;Neslyšící")
    look_over(admin, "lists")
    admin.get_by_role("link", name="Šablony").click()
    for label, value in [("Kód", "kour"), ("Jazyk", ""), ("Text", "Vidíte kouř?")]:
        admin.get_by_label(label).fill(value)
    admin.get_by_label("Požár / Byt").check()
    admin.get_by_role("button", name="Uložit").click()
    look_over(admin, "templates")
    admin.get_by_role("link", name="Cvičení").click()
    admin.get_by_label("Čísla").fill(phone := located(rig))
    admin.get_by_role("button", name="Uložit").click()
    listed_at = time.monotonic()
    look_over(admin, "training-numbers")
    eventually(lambda: time.monotonic() > listed_at + FRESH_SECONDS)

    rig.text(phone, "Hoří byt")
    expect(jana.locator("#warnings")).to_contain_text("CVIČENÍ")
    press(jana, "F2")
    expect(jana.get_by_role("button", name="Vidíte kouř?")).to_be_visible()
    look_over(jana, "training")
    printed = jana.context.new_page()
    printed.goto(rig.node.url + jana.get_attribute("#print", "href"))
    look_over(printed, "training-print")
    press(jana, "F10")
    expect(jana.locator("main")).not_to_contain_text("CVIČENÍ")


def test_the_desk_warns_before_the_login_ends_and_leads_to_a_new_one(rig, log_in, expect):
    jana = log_in(rig, "jana")
    pass_time(rig, rig.config.console.login_for - 600, "jana")
    expect(jana.get_by_text("Vaše přihlášení skončí v")).to_be_visible()
    look_over(jana, "login-ends")
    jana.get_by_role("link", name="Přihlásit se znovu").click()
    jana.get_by_label("Jméno").fill("jana")
    jana.get_by_label("Heslo").press_sequentially(f"{PASSWORD}\n")
    jana.get_by_role("heading", name="Čekající").wait_for()
    expect(jana.locator("#login-ends")).to_be_hidden()


def test_the_pages_of_problems_availability_and_personal_data(start, log_in, expect):
    with webhook() as hook:
        rig = start("ZZS", real=True, **with_desks(BRNO), notify=[{"url": hook.url}])
        rig.sql(
            "INSERT INTO uptime (id, began_at, ended_at, cause_ahead) OVERRIDING SYSTEM VALUE "
            "VALUES (0, clock() - interval '200 days', clock() - interval '5 minutes', 'stopped')"
        )
        admin = log_in(rig, "oncall", "/console")
        acknowledge = admin.get_by_role("button", name="Řeším to")
        expect(acknowledge).to_be_visible()
        look_over(admin, "overview")
        acknowledge.click()
        expect(admin.get_by_text("Řeší oncall.")).to_be_visible()
    admin.get_by_role("link", name="z limitu zbývá").click()
    expect(admin.get_by_text("neběžel žádný server")).to_be_visible()
    look_over(admin, "availability")
    with admin.expect_download() as download:
        admin.get_by_role("button", name="Stáhnout pro Excel").click()
    assert workbook(Path(download.value.path()).read_bytes()).sheetnames[0] == "Dostupnost"

    phone = texts(rig)
    admin.goto(f"{rig.node.url}/console/person")
    for button in ("Chránit před výmazem", "Vymazat…"):
        admin.get_by_label("Číslo").fill(phone)
        admin.get_by_label("Důvod").fill("Žádost 12/2026")
        admin.get_by_role("button", name=button).click()
    look_over(admin, "person")
    admin.get_by_role("button", name="Nevratně vymazat").click()
    expect(admin.get_by_role("alert")).to_contain_text("protože je chráněno před výmazem")
    with admin.expect_download() as download:
        admin.get_by_role("button", name="Stáhnout všechny údaje").click()
    exported = admin.context.new_page()
    exported.set_content(ZipFile(download.value.path()).read("index.html").decode())
    expect(exported.get_by_text("Pomoc")).to_be_visible()
    look_over(exported, "export")

    admin.goto(f"{rig.node.url}/desk/timeline/{rig.stored(Conversation)[0].id}")
    admin.get_by_text("Tisk pro policii").click()
    look_over(admin, "print-for-police")
    admin.get_by_label("Číslo jednací").press_sequentially("KRPB-1/2026\n")
    expect(admin.get_by_text("Číslo jednací: KRPB-1/2026")).to_be_visible()
