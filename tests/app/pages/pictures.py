"""Remakes the walkthrough's pictures: python -m tests.app.pages.pictures [FOLDER]

With a folder, it saves every page of the day there instead: wide, narrow and in print.
"""

import io
import sys
import tempfile
from functools import partial
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.app.harness import ROOT, Lab
from tests.app.pages import chromium
from tests.app.pages.day import Day

KEY = "the-first-key-0123456789"
#: The pages that the walkthrough shows, each down to the end of this part.
SHOWN = {
    "questions": "#analytes",
    "options": "#plot",
    "batch": "#next",
    "preview": "#preview",
    "report": "#results",
}


def for_the_walkthrough(page, name):
    if name in SHOWN:
        page.evaluate("document.activeElement.blur(); scrollTo(0, 0)")
        top, last = (page.locator(part).bounding_box() for part in ("main", SHOWN[name]))
        clip = top | {"height": last["y"] + last["height"] + 14 - top["y"]}
        picture = Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip)))
        few_colours = picture.convert("RGB").quantize(96, dither=Image.Dither.NONE)
        few_colours.save(ROOT / "docs" / "images" / f"day-{name}.png", optimize=True)


def in_every_form(folder, page, name):
    page.pdf(path=folder / f"{name}.pdf", format="A4")
    for form, size in (("narrow", chromium.NARROW), ("wide", chromium.WIDE)):
        page.set_viewport_size(size)
        page.screenshot(path=folder / f"{name}-{form}.png", full_page=True)


def main(folder=None):
    save = partial(in_every_form, Path(folder)) if folder else for_the_walkthrough
    with tempfile.TemporaryDirectory() as scratch, Lab(scratch) as lab, sync_playwright() as driver:
        server = lab.serve(first_key=KEY)
        server.client.headers["Authorization"] = f"Bearer {KEY}"
        browser = driver.chromium.launch(executable_path=chromium.find(), args=chromium.QUIET)
        with chromium.tab(browser, server.url) as page:
            day = Day(page, server.client, "Staff", partial(save, page))
            day.sign_in(KEY)
            day.run()
            day.look_around()
            day.next_morning()


if __name__ == "__main__":
    main(*sys.argv[1:])
