"""A window of Chromium or of Firefox, with the same few things that a person does in either.

Playwright cannot drive Debian's Firefox ESR. Mozilla's own client does, by sending WebDriver
commands to Marionette, the server that is built into Firefox.
"""

import os
import shutil
from contextlib import contextmanager
from unittest import mock

from gateway.sandbox.http_server import Reply
from gateway.sandbox.node_process import free_port
from tests.support.browser import browser_page
from tests.support.http import ScriptedServer

# The client's own profile already turns off telemetry, updates and safe browsing.
_QUIET_FIREFOX = {
    "network.dns.disabled": True,
    "network.proxy.allow_bypass": False,
    "network.proxy.failover_direct": False,
}
_SHOWS = """const [selector, text] = arguments;
    return [...document.querySelectorAll(selector)]
        .some((each) => each.checkVisibility() && each.textContent.includes(text))"""
_SCRIPT_ERRORS = """return Services.console.getMessageArray()
    .filter((each) => each instanceof Ci.nsIScriptError && each.logLevel === each.error)
    .filter((each) => each.sourceName.startsWith("http://127.0.0.1:"))
    .map(String)"""


@contextmanager
def chromium_window(**options):
    with browser_page(**options) as page:
        yield _Chromium(page)


@contextmanager
def firefox_window(folder):
    """Starts Firefox. A script error, or a request for another machine, fails the test.

    Such a request gets no further than a proxy of ours, which Firefox skips only for loopback.
    """
    from marionette_driver.marionette import Marionette

    program = shutil.which("firefox-esr")
    assert program, "install Debian's firefox-esr"
    with (
        ScriptedServer(lambda _: Reply(status=403)) as proxy,
        # Without this, Firefox ignores the profile and fetches its remote settings from Mozilla.
        mock.patch.dict(os.environ, MOZ_REMOTE_SETTINGS_DEVTOOLS="1"),
    ):
        preferences = _QUIET_FIREFOX | {"network.proxy.type": 1}
        for scheme in ("http", "ssl"):
            preferences[f"network.proxy.{scheme}"] = "127.0.0.1"
            preferences[f"network.proxy.{scheme}_port"] = proxy.port
        files = {"workspace": str(folder), "gecko_log": str(folder / "firefox.log")}
        driver = Marionette(
            app="fxdesktop",
            bin=program,
            port=free_port(),
            headless=True,
            prefs=preferences,
            **files,
        )
        try:
            driver.start_session()
            yield _Firefox(driver)
            with driver.using_context("chrome"):
                errors = driver.execute_script(_SCRIPT_ERRORS)
        finally:
            driver.cleanup()
    assert errors == [], errors
    outside = [request.target for request in proxy.requests]
    assert outside == [], outside


class _Chromium:
    def __init__(self, page):
        self._page = page
        self.open, self.click = page.goto, page.click
        self.press, self.type = page.keyboard.press, page.keyboard.type

    def shows(self, selector, text=""):
        return self._page.locator(selector, has_text=text).filter(visible=True).first.is_visible()


class _Firefox:
    def __init__(self, driver):
        self._driver = driver
        self.open = driver.navigate

    def click(self, selector):
        self._driver.find_element("css selector", selector).click()

    def press(self, key):
        from marionette_driver.keys import Keys

        self.type(getattr(Keys, {"Enter": "RETURN"}.get(key, key)))

    def type(self, text):
        self._driver.actions.sequence("key", "keyboard").send_keys(text).perform()

    def shows(self, selector, text=""):
        return self._driver.execute_script(_SHOWS, [selector, text])
