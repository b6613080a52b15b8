"""The pages and /docs, in headless Chromium. POOLWISE_TEST_BROWSER=required forbids skipping."""

import json
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.markup import AWKWARD, export, small_with

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 120_000  # The first decode on a machine compiles the decoder.


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        required = os.environ.get("POOLWISE_TEST_BROWSER") == "required"
        (pytest.fail if required else pytest.skip)("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser, server):
    """A tab, which must ask nothing of another host and break no content policy."""
    faults = []

    def guard(route):
        faults.append(route.request.url)
        route.abort()

    with browser.new_context(base_url=server.url) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.route(lambda url: not url.startswith(server.url), guard)
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error.message))
        tab.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        yield tab
    assert faults == []


def choose_file(page, content):
    file = {"name": "run.csv", "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Instrument file").set_input_files(file)
    page.get_by_role("button", name="Decode the plate").click()


def test_an_uploaded_file_is_refused_then_mended_and_its_calls_are_read(page, api):
    design = api.design(small_with([AWKWARD[1], AWKWARD[0], *AWKWARD[2:]]))
    page.goto("/")
    page.locator("select[name=design_id]").select_option(design["id"])
    page.get_by_label("Ct cutoff").fill("35")
    choose_file(page, export(30, 31, 36))
    expect(page.get_by_role("alert")).to_contain_text("4 (A4)", timeout=PATIENCE_MS)

    choose_file(page, export(30, 31, 36, None))
    rows = page.locator("#listed tbody tr")
    expect(rows).to_have_count(1, timeout=PATIENCE_MS)
    expect(rows.get_by_role("rowheader")).to_have_text("<b>x</b>")
    expect(rows).to_contain_text("Presumptive positive")
    expect(page.locator("[data-outcome=negative] > b")).to_have_text("5")

    page.get_by_label("Sample id").fill("=1+1")
    page.get_by_role("button", name="Find").click()
    expect(page.locator("#sought .badge")).to_have_text("Negative", timeout=PATIENCE_MS)

    page.emulate_media(media="print")
    expect(page.get_by_role("link", name="Download CSV")).to_be_hidden()
    expect(page.locator("#calls .notice")).to_be_visible()


def execute(page, operation, **parameters):
    """Press "Try it out" and "Execute", and give the status and body that /docs shows."""
    block = page.locator(f"[id$='-{operation}'].opblock")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    for name, value in parameters.items():
        block.locator(f"[data-param-name={name}] input").fill(value)
        # Swagger UI takes a field's text a moment after it is typed.
        page.wait_for_timeout(500)
    block.get_by_role("button", name="Execute").click()
    answer = block.locator(".live-responses-table tbody")
    status = answer.locator(".response-col_status").inner_text()
    return int(status), json.loads(answer.locator(".highlight-code pre").first.text_content())


def test_the_first_examples_of_the_api_docs_give_a_decoded_plate(page, api):
    api.decode(api.design(), y=[0] * 4)
    page.goto("/docs")
    status, design = execute(page, "create_design")
    assert status == 201
    status, decode = execute(page, "create_readout", design_id=design["id"])
    assert (status, decode["status"]) == (202, "succeeded")
    positives = [s["id"] for s in decode["result"]["samples"] if s["call"] == "positive"]
    assert positives == ["17", "60"]
