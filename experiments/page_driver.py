"""Opens the page of ``ssbio serve`` in headless Chromium, for the scripts that film or time it."""

import contextlib
import json
import shutil
import subprocess
import sys
from collections.abc import Iterator

from playwright.sync_api import Page, sync_playwright


@contextlib.contextmanager
def opened(arguments: str, width: int, height: int, scheme: str = "light") -> Iterator[Page]:
    command = [sys.executable, "-m", "ssbio_abm", "serve", "--port=0", "--no-open", "--json"]
    with (
        subprocess.Popen([*command, *arguments.split()], stdout=subprocess.PIPE) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            tab = browser.new_page(viewport={"width": width, "height": height}, color_scheme=scheme)
            tab.goto(json.loads(server.stdout.readline())["url"])
            tab.get_by_text("filaments launched").wait_for(timeout=120_000)
            yield tab
        finally:
            server.terminate()


def press(tab: Page, name: str) -> None:
    tab.get_by_role("button", name=name, exact=True).click()


def enter(tab: Page, label: str, text: str) -> None:
    tab.get_by_label(label, exact=True).fill(text)
    tab.get_by_label(label, exact=True).press("Enter")
