"""Headless Chromium, for the tests marked `system`."""

import os
import shutil
from contextlib import contextmanager

_LOCAL = ("http://127.0.0.1:", "https://127.0.0.1:", "data:", "blob:")
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def browser_pages():
    """Gives a function that opens a page, each with cookies of its own.

    A script error, or a request that leaves this machine, fails the test.
    """
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium")
    assert chromium, "install Debian's chromium"
    problems = []

    def watch(request):
        if not request.url.startswith(_LOCAL):
            problems.append(request.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)

        def watch_page(page):
            page.on("pageerror", problems.append)
            page.on("request", watch)
            page.on(
                "console", lambda line: "Content Security" in line.text and problems.append(line)
            )

        def new_page(width=1360, height=900, **options):
            """Its `context.new_page()` opens another tab of the same browser."""
            context = browser.new_context(viewport={"width": width, "height": height}, **options)
            context.on("page", watch_page)
            return context.new_page()

        yield new_page
        browser.close()
    assert problems == []


@contextmanager
def browser_page(width=1360, height=900, **options):
    with browser_pages() as new_page:
        yield new_page(width, height, **options)


def look_over(page, name):
    """axe-core finds nothing serious. With SCREENSHOTS set to a folder, it also keeps a picture."""
    from axe_playwright_python.sync_playwright import Axe

    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False})
    serious = [
        (violation["id"], node["target"], node["failureSummary"])
        for violation in found.response["violations"]
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]
    assert serious == [], f"{name}: {serious}"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
