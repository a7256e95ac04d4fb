"""The page in a real browser, served by the real command."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support import SUMS, ZOO, Alternating, design, needs, ssbio, with_junction

import ssbio_abm as ssb

GRID, COUNTS = 'img[alt="the grid"]', 'img[alt="the exit counts"]'
ANSWER = "The subset sums read: " + " ".join(map(str, SUMS))

# The server is told to report every connection that it opens, and every name that it looks up.
WATCHED = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def watch(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo") and "127.0.0.1" not in repr(arguments):
        print("reached out:", arguments, file=sys.stderr)
sys.addaudithook(watch)
from ssbio_abm.cli.main import main
main()
"""


@pytest.fixture(scope="module")
def browser():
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


@pytest.fixture(scope="module")
def url(browser, tmp_path_factory):
    line = "serve 2 5 9 --pass-error 2% --filaments 500 --seed 1 --port 0 --no-open --json"
    log = tmp_path_factory.mktemp("server") / "stderr"
    with log.open("w") as stderr:
        server = subprocess.Popen(
            [sys.executable, "-c", WATCHED, *line.split()], stdout=subprocess.PIPE, stderr=stderr
        )
    try:
        yield json.loads(server.stdout.readline())["url"]
        server.send_signal(signal.SIGINT)
        assert (server.wait(60), log.read_text()) == (0, "")
    finally:
        server.kill()
        server.stdout.close()


@pytest.fixture
def open_tab(browser, url):
    context, troubles = browser.new_context(viewport={"width": 1366, "height": 768}), []

    def stay_home(route):
        troubles.append(route.request.url)
        route.abort()

    def opened():
        tab = context.new_page()
        tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        tab.on("pageerror", troubles.append)
        tab.goto(url)
        tab.wait_for_selector(COUNTS, timeout=120_000)
        return tab

    context.route(lambda address: not address.startswith(url), stay_home)
    yield opened
    context.close()
    assert troubles == []


@pytest.fixture
def tab(open_tab):
    return open_tab()


def expect(locator):
    return needs("playwright.sync_api").expect(locator)


def press(tab, name):
    tab.get_by_role("button", name=name).click()


def enter(tab, label, text):
    tab.get_by_label(label, exact=True).fill(text)
    tab.get_by_label(label, exact=True).press("Enter")


def changes(tab, picture, action):
    before = tab.get_attribute(picture, "src")
    action()
    tab.wait_for_function(
        "([p, src]) => document.querySelector(p).src !== src", arg=[picture, before]
    )
    return tab.locator(picture).evaluate(
        "async image => { await image.decode(); return image.naturalWidth > 400 }"
    )


def choose(tab, label, option):
    tab.locator(".v-select", has_text=label).click()
    tab.get_by_role("option", name=option).click()


def test_a_step_moves_filaments_and_a_run_ends_with_the_right_sums(tab, url):
    assert url.startswith("http://127.0.0.1:")
    assert changes(tab, GRID, lambda: press(tab, "Step"))
    expect(tab.locator(".so-far")).to_contain_text("Step 1: 13 of 500")
    assert changes(tab, COUNTS, lambda: press(tab, "Run to the end"))
    expect(tab.locator(".answer")).to_have_text(ANSWER)
    with tab.expect_download() as download:
        press(tab, "Counts")
    counts = ssb.read_counts(shutil.copy(download.value.path(), "counts.csv"), ssb.Grid([2, 5, 9]))
    assert counts.tolist() == ssb.simulate(ssb.Grid([2, 5, 9], 0.02), 500, seed=1).counts.tolist()
    press(tab, "Reset")
    expect(tab.locator(".so-far")).to_contain_text("Step 0")


def test_play_runs_to_the_end_and_new_settings_can_be_played_again(tab):
    enter(tab, "Values", "{1, 3}")
    enter(tab, "Feed per step", "250")
    expect(tab.get_by_label("Values")).to_have_value("1 3")
    press(tab, "▶")
    expect(tab.locator(".answer")).to_have_text("The subset sums read: 0 1 3 4")
    enter(tab, "Filaments", "")
    expect(tab.locator(".so-far")).to_contain_text(
        f"0 of {ssb.plan(ssb.Grid([1, 3], 0.02)).filaments} "
    )
    press(tab, "Step")
    expect(tab.locator(".so-far")).to_contain_text("Step 1")


def test_a_planted_fault_changes_the_expectation_and_can_be_restored(tab):
    healthy = tab.get_attribute(COUNTS, "src")
    tab.locator(GRID).click(position={"x": 64, "y": 116})
    expect(tab.locator(".junction")).to_contain_text("(4, 0) is PassJunction(error=0.02")
    assert changes(tab, COUNTS, lambda: press(tab, "Change"))
    with tab.expect_download() as download:
        press(tab, "Device")
    assert ssb.load_device(download.value.path())[4, 0].error == 0.3
    assert changes(tab, COUNTS, lambda: press(tab, "Restore"))
    assert tab.get_attribute(COUNTS, "src") == healthy

    choose(tab, "Give it", "loss")
    enter(tab, "of", "100%")
    press(tab, "Change")
    expect(tab.locator(".junction")).to_contain_text("loss=1.0")
    press(tab, "Run to the end")
    expect(tab.locator(".trust")).to_contain_text("No practical number")


def test_paths_maps_and_bands_fit_the_screen(tab):
    press(tab, "Run to the end")
    expect(tab.locator(".answer")).to_have_text(ANSWER)
    assert changes(tab, GRID, lambda: enter(tab, "Follow filament", "3"))
    expect(tab.locator(".story")).to_contain_text("A legal walk")
    for name in ("traffic", "errors", "sensitivity"):
        assert changes(tab, GRID, lambda name=name: choose(tab, "Heat map", name))
    assert changes(tab, COUNTS, tab.get_by_text("Paper's bands").click)

    parts = tab.locator(
        ".words:visible, img:visible, .v-input:visible, .v-card button:visible, .pictures .v-btn:visible"
    )
    boxes = parts.evaluate_all("parts => parts.map(part => part.getBoundingClientRect().toJSON())")
    assert len(boxes) > 20
    for number, box in enumerate(boxes):
        assert 0 <= box["left"] < box["right"] <= 1366
        assert 0 <= box["top"] < box["bottom"] <= 768
        for other in boxes[:number]:
            across = min(box["right"], other["right"]) - max(box["left"], other["left"])
            assert (
                min(across, min(box["bottom"], other["bottom"]) - max(box["top"], other["top"]))
                <= 1
            )


def test_bad_input_is_told_at_the_field_and_the_model_is_kept(tab):
    press(tab, "Step")
    for label, text, words in (
        ("Values", "<b>2</b>", "not '<b>2</b>'"),
        ("Values", "2 5 900", "the limit is 200"),
        ("Pass error", "7", "a probability from 0 to 1"),
        ("Filaments", "1e9", "the limit is 30,000"),
        ("Junction", "2, 3", "off the grid"),
    ):
        enter(tab, label, text)
        field = tab.locator(".v-input", has=tab.get_by_label(label, exact=True))
        expect(field).to_contain_text(words)
    press(tab, "Step")
    expect(tab.locator(".so-far")).to_contain_text("Step 2: 26 of 500")


def test_two_tabs_do_not_share_a_model(open_tab):
    first, second = open_tab(), open_tab()
    enter(first, "Values", "2 3 5 7 11 13 17 19 23 29")
    expect(first.get_by_label("Feed per step")).to_have_attribute("placeholder", "2")
    press(first, "Run to the end")
    expect(first.locator(".so-far")).to_contain_text("500 exited")
    press(second, "Reset")
    press(second, "Step")
    expect(second.locator(".so-far")).to_have_text(re.compile("^Step 1: 13 of 500"))


def test_a_busy_port_gets_one_line():
    needs("solara")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert ssbio(f"serve --no-open --port {taken.getsockname()[1]}").refused("in use", "--port")


def test_a_missing_extra_gets_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    assert ssbio("serve --no-open").refused("viz extra", "pip install")


@pytest.mark.filterwarnings("ignore::ssbio_abm.SsbioWarning")
@pytest.mark.parametrize(
    "name", ["landing and faulty", "timed", "exact cover", "all lost", "one value", "memory"]
)
def test_the_notebook_page_shows_every_kind_of_grid(name):
    solara = needs("solara")
    grid = ZOO.get(name, lambda: with_junction(design(), 0, Alternating()))()
    as_in_a_notebook = solara.AppLayout(children=[ssb.page(grid, filaments=60, seed=1)])
    _, context = solara.render(as_in_a_notebook, handle_error=False)
    widgets = needs("ipyvuetify")
    context.find(widgets.Btn, children=["Run to the end"]).widget.click()
    for heat in ("errors", "sensitivity"):
        context.find(widgets.Select, label="Heat map").widget.v_model = heat
    texts = [str(widget.children) for widget in context.find(widgets.Html).widgets]
    assert any("60 of 60 filaments launched, 0 moving" in text for text in texts)
    context.close()
