"""Chromium, with every outside request refused, and what a user does in it."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest
from support import needs

# A process that runs this refuses, and reports, every connection and look-up that leaves the machine.
STAY_HOME = """
import sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo") and "127.0.0.1" not in repr(arguments):
        print("reached out:", arguments, file=sys.stderr)
        raise OSError("refused")
sys.addaudithook(watch)
"""


@contextlib.contextmanager
def chromium():
    needs("solara")
    api = needs("playwright.sync_api")
    api.expect.set_options(timeout=60_000)
    with api.sync_playwright() as playwright:
        found = (
            shutil.which("chromium")
            or shutil.which("chromium-browser")
            or playwright.chromium.executable_path
        )
        if not Path(found).exists() and not os.environ.get("SSBIO_SKIP_NOTHING"):
            pytest.skip("no Chromium: install it, or run 'playwright install chromium'")
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=found, args=flags)


@contextlib.contextmanager
def window(browser, home, **options):
    """A browser context that fails on a request beyond `home`, and on an uncaught error."""
    context, troubles = browser.new_context(**options), []
    context.set_default_timeout(90_000)

    def refuse(route):
        troubles.append(route.request.url)
        route.abort()

    context.route(lambda address: not address.startswith(home), refuse)
    context.on("weberror", lambda failure: troubles.append(failure.error))
    try:
        yield context, troubles
    finally:
        context.close()
    assert troubles == []


def expect(locator):
    return needs("playwright.sync_api").expect(locator)


def button(tab, name):
    return tab.get_by_role("button", name=name, exact=True)


def picture(tab, name):
    return tab.get_by_role("img", name=name, exact=True)


def enter(tab, label, text):
    tab.get_by_label(label, exact=True).fill(text)
    tab.get_by_label(label, exact=True).press("Enter")


def brightness(canvas):
    """Of the canvas's upper right corner, from 0 to 255."""
    return canvas.evaluate("c => c.getContext('2d').getImageData(c.width - 2, 1, 1, 1).data[1]")


def is_on_top(locator):
    """Whether it is in the window, and nothing covers its middle."""
    return locator.evaluate(
        """part => {
            const box = part.getBoundingClientRect();
            return part.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
        }"""
    )
