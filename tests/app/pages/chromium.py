"""Headless Chromium, and what every page in it must meet."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 300_000  # The first use on a machine compiles the planner and the decoder.
WIDE, NARROW = {"width": 1200, "height": 800}, {"width": 390, "height": 800}
_AXE_FOLDER = os.environ.get("POOLWISE_TEST_AXE")
AXE = _AXE_FOLDER and Path(_AXE_FOLDER, "node_modules", "axe-core", "axe.min.js")

_SPILLS = """() => {
  const page = document.documentElement, found = [];
  if (page.scrollWidth > page.clientWidth) found.push("the page scrolls sideways");
  for (const each of document.querySelectorAll("main *:not(svg *, option)")) {
    const box = each.getBoundingClientRect(), card = each.parentElement.closest(".card, main");
    if (box.width <= 1 || !each.checkVisibility()) continue;
    const cuts = !each.matches("input, select, textarea, svg")
      && getComputedStyle(each).overflowX !== "visible" && each.scrollWidth > each.clientWidth + 1;
    if (cuts || box.right > card.getBoundingClientRect().right + 0.5)
      found.push(each.outerHTML.slice(0, 100));
  }
  return found.slice(0, 5);
}"""
_VIOLATIONS = """async () => (await axe.run({resultTypes: ["violations"]})).violations
  .filter(each => ["serious", "critical"].includes(each.impact))
  .map(each => `${each.id}: ${each.nodes[0].html.slice(0, 200)}`)"""


def find():
    names = ("chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def tab(browser, url):
    """It must ask nothing of another host, and break no content policy."""
    faults = []

    def guard(route):
        faults.append(route.request.url)
        route.abort()

    with browser.new_context(base_url=url, viewport=WIDE) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.route(lambda asked: not asked.startswith(url), guard)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        yield page
    assert faults == []


def spills(page):
    """What is cut off, or sticks out of its card, on a phone."""
    page.set_viewport_size(NARROW)
    found = page.evaluate(_SPILLS)
    page.set_viewport_size(WIDE)
    return found


def violations(page):
    """What axe-core finds serious."""
    page.evaluate(AXE.read_text(encoding="utf-8"))
    return page.evaluate(_VIOLATIONS)
