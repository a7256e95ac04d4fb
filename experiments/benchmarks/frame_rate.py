"""Counts the frames that the page paints with 2,000 filaments on {2, 5, 9}, beside a bare canvas.

python experiments/benchmarks/frame_rate.py
"""

import statistics
import sys
from pathlib import Path

from playwright.sync_api import Page

sys.path.append(str(Path(__file__).parent.parent))
from page_driver import enter, opened, press

SECONDS, REPEATS = 4, 3

# A frame counts if the canvas was painted since the last one: each painting starts with drawImage.
COUNT = """async (canvas, seconds) => {
    const context = canvas.getContext("2d");
    let [painted, frames] = [false, 0];
    context.drawImage = (...given) => {
        painted = true;
        CanvasRenderingContext2D.prototype.drawImage.apply(context, given);
    };
    const start = performance.now();
    while (performance.now() - start < 1000 * seconds) {
        await new Promise(requestAnimationFrame);
        frames += painted;
        painted = false;
    }
    return (1000 * frames) / (performance.now() - start);
}"""
BARE = """<canvas width="1920" height="1080"></canvas><script>
    const context = document.querySelector("canvas").getContext("2d");
    const dot = new OffscreenCanvas(8, 8);
    dot.getContext("2d").fillRect(0, 0, 8, 8);
    requestAnimationFrame(function paint(now) {
        context.clearRect(0, 0, 1920, 1080);
        context.drawImage(dot, now % 1000, 100);
        requestAnimationFrame(paint);
    });
</script>"""


def bare_rate(tab: Page) -> float:
    other = tab.context.browser.new_page(viewport=tab.viewport_size)
    other.set_content(BARE)
    rate = other.locator("canvas").evaluate(COUNT, SECONDS)
    other.close()
    return rate


def page_rate(tab: Page, feed: int, steps: int) -> float:
    """While it plays at the usual speed, from `steps` steps on."""
    enter(tab, "Feed per step", str(feed))
    press(tab, "Reset")
    for _ in range(steps):
        press(tab, "Step")
    tab.get_by_text(f"Step {steps}", exact=True).wait_for()
    press(tab, "Play")
    rate = tab.get_by_role("img", name="the grid").evaluate(COUNT, SECONDS)
    press(tab, "Pause")
    return rate


with opened("2 5 9 --pass-error 2% --filaments 2000 --seed 1", 1920, 1080) as tab:
    rounds = [
        (bare_rate(tab), page_rate(tab, 50, 16), page_rate(tab, 2000, 3)) for _ in range(REPEATS)
    ]
names = ("a bare canvas", "fed as usual, 750 at a time", "all 2,000 at once")
for name, rates in zip(names, zip(*rounds, strict=True), strict=True):
    spread = f"{min(rates):.0f} to {max(rates):.0f}"
    print(f"{name:<30}{statistics.median(rates):4.0f} frames a second ({spread})")
