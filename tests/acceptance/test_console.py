"""The console in Chromium, and /metrics, on a node under gunicorn."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from gateway.config.values import OPERATORS
from gateway.store.tables import Push, Template
from tests.support.browser import browser_page
from tests.support.console import CONSOLE, QUICK, samples
from tests.support.rig import PASSWORD, Rig, new_phone
from tests.support.waiting import eventually

SCRIPT = "<script>document.title = 'ran'</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def rig(postgres_url, tmp_path_factory):
    settings = {"console": CONSOLE, "sessions": QUICK, "delivery": {"redeliver_after": 3000}}
    with Rig(
        "HZS",
        postgres_url,
        tmp_path_factory.mktemp("node"),
        operators=OPERATORS,
        real=True,
        **settings,
    ) as rig:
        yield rig


@pytest.fixture
def page(rig):
    with browser_page() as page:
        page.goto(f"{rig.node.url}/console")
        page.get_by_label("Name").fill("oncall")
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Log in").click()
        page.get_by_text("Recent events").wait_for()
        yield page


@pytest.mark.system
def test_metrics_add_up_over_the_processes_of_a_node(rig):
    def call_on_a_new_connection(_):
        with rig.http() as http:
            http.post("/soap", content="junk", headers={"Content-Type": "text/xml"})

    def counted():
        with rig.http() as http:
            values = samples(http.get("/metrics"))
        faults = values.get(("izs_soap_faults_total", "Client"))
        return faults, values.get(("izs_fragments_received_total", "TMobile"))

    rig.text(new_phone(), "Pomoc", by="TMobile")
    with ThreadPoolExecutor(10) as executor:
        list(executor.map(call_on_a_new_connection, range(30)))
    eventually(lambda: all(counted() == (30, 1) for _ in range(6)))


@pytest.mark.system
def test_a_failure_appears_by_itself_and_is_traced_and_retried(rig, page):
    phone = new_phone()
    rig.locate(phone, 116)
    rig.dispatch.fail("http_error", when=lambda call: call.arguments.get("phoneNumber") == phone)
    rig.text(phone, SCRIPT)
    page.get_by_text("Jihomoravský kraj: dispatch has not taken 1 SMS").wait_for()
    page.get_by_role("link", name="See and retry").click()
    page.get_by_role("button", name="Look up").click()
    assert page.locator(".chat .in p").inner_text() == SCRIPT
    assert page.title().startswith("Look up")
    assert phone[4:] not in page.url
    assert page.locator(".close .area.dloc").bounding_box()["height"] > 150
    rig.dispatch.recover()
    page.get_by_role("button", name="Retry").click()
    page.get_by_text("No delivery has failed").wait_for()
    assert rig.sms_from(phone)[0]["text"] == SCRIPT
    assert rig.stored(Push, Push.c.state == "failed") == []


@pytest.mark.system
def test_templates_are_edited_and_statistics_downloaded(rig, page):
    page.get_by_role("link", name="Administration").click()
    page.get_by_role("link", name="Templates").click()
    page.get_by_label("Code").fill("KDE")
    page.get_by_label("Text").fill("Kde jste?\n" + SCRIPT)
    page.get_by_role("button", name="Save").click()
    page.once("dialog", lambda dialog: dialog.dismiss())
    page.get_by_role("button", name="Delete").click()
    assert [each.text for each in rig.stored(Template)] == ["Kde jste?\n" + SCRIPT]
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    page.get_by_text("There is no template yet").wait_for()
    page.get_by_role("link", name="Statistics").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    assert download.value.path().read_text("utf-8-sig").startswith("Datum")


@pytest.mark.system
def test_an_open_overview_never_passes_for_fresh_when_it_is_not(rig, page):
    page.context.set_offline(True)
    page.get_by_text("This node does not answer").wait_for()
    page.context.set_offline(False)
    page.get_by_text("This node does not answer").wait_for(state="hidden")
    rig.sql("ALTER TABLE login RENAME TO away")
    page.get_by_text("cannot use the database").wait_for()
    rig.sql("ALTER TABLE away RENAME TO login")
    page.get_by_text("Recent events").wait_for()
    rig.sql("DELETE FROM login")
    page.get_by_role("button", name="Log in").wait_for()


@pytest.mark.system
def test_back_and_the_language_switch_work_on_every_answer_to_a_form(rig, page):
    rig.locate(phone := new_phone(), 116)
    rig.text(phone, "Hoří stodola")
    rig.sms_from(phone)
    page.get_by_role("link", name="Search").click()
    page.get_by_label("Part of the number").press_sequentially(f"{phone[4:]}\n")
    page.get_by_role("link", name=phone[-3:]).click()
    page.get_by_text("Hoří stodola").wait_for()
    page.go_back()
    page.get_by_role("link", name=phone[-3:]).wait_for()
    page.get_by_role("link", name="Česky").click()
    page.get_by_text("Hledání v konverzacích").wait_for()
    page.get_by_role("link", name=phone[-3:]).wait_for()
    assert page.get_by_label("Část čísla").input_value() == phone[4:]

    page.get_by_role("link", name="Blacklist").click()
    page.get_by_label("Číslo").press_sequentially("60100\n")
    page.get_by_text("musí mít 9 číslic").wait_for()
    page.get_by_role("link", name="English").click()
    page.get_by_text("Listed numbers").wait_for()
    page.go_back()
    page.get_by_text("Listed numbers").wait_for()
