"""Chromium and Firefox, with every outside request refused, and what a user does in them."""

import contextlib
import json
import os
import shutil
import subprocess
import time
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


@contextlib.contextmanager
def firefox(url, folder):
    """A `FirefoxTab` at `url`, which downloads into `folder`. Playwright needs its own build."""
    found = shutil.which("firefox-esr") or shutil.which("firefox")
    if not found and not os.environ.get("SSBIO_SKIP_NOTHING"):
        pytest.skip("no Firefox: install firefox-esr")
    preferences = {
        "network.dns.disabled": True,
        "browser.download.folderList": 2,
        "browser.download.dir": str(folder),
    }
    (profile := folder / "profile").mkdir()
    lines = [f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in preferences.items()]
    (profile / "user.js").write_text("\n".join(lines))
    command = [found, "--headless", "--profile", profile, "--remote-debugging-port=0"]
    with subprocess.Popen(command, env=os.environ | {"HOME": str(profile)}) as process:
        try:
            told = profile / "WebDriverBiDiServer.json"
            FirefoxTab.until(lambda: told.exists() and told.stat().st_size)
            address = f"ws://127.0.0.1:{json.loads(told.read_text())['ws_port']}/session"
            with needs("websockets.sync.client").connect(address) as connection:
                tab = FirefoxTab(connection, url)
                yield tab
                assert tab.errors == []
        finally:
            process.terminate()


class FirefoxTab:
    """The few commands of WebDriver BiDi (w3.org/TR/webdriver-bidi) that the page's test needs."""

    def __init__(self, connection, url):
        self.connection, self.errors = connection, []
        self.send("session.new", capabilities={})
        self.tab = {"context": self.send("browsingContext.create", type="tab")["context"]}
        self.send("session.subscribe", events=["log.entryAdded"], contexts=[self.tab["context"]])
        self.send(
            "browsingContext.setViewport", viewport={"width": 1366, "height": 768}, **self.tab
        )
        self.send("browsingContext.navigate", url=url, wait="complete", **self.tab)

    def send(self, method, **params):
        self.connection.send(json.dumps({"id": 1, "method": method, "params": params}))
        while (reply := json.loads(self.connection.recv(timeout=90)))["type"] == "event":
            if reply["params"]["level"] == "error":
                self.errors.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def evaluate(self, script):
        reply = self.send("script.evaluate", expression=script, target=self.tab, awaitPromise=False)
        assert reply["type"] == "success", reply
        return reply["result"].get("value")

    def click(self, name):
        path = {"type": "xpath", "value": f"//button[normalize-space()='{name}']"}
        node = self.send("browsingContext.locateNodes", locator=path, **self.tab)["nodes"][0]
        origin = {"type": "element", "element": {"sharedId": node["sharedId"]}}
        moves = [{"type": "pointerMove", "x": 0, "y": 0, "origin": origin}]
        moves += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        mouse = {"type": "pointer", "id": "mouse", "actions": moves}
        self.send("input.performActions", actions=[mouse], **self.tab)

    def wait_for_text(self, selector, text):
        script = f"document.querySelector('{selector}')?.textContent ?? ''"
        self.until(lambda: text in self.evaluate(script))

    @staticmethod
    def until(holds):
        for _ in range(450):
            if found := holds():
                return found
            time.sleep(0.2)
        pytest.fail("Firefox never got there")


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
