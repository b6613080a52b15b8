"""The pages and /docs, in headless Chromium. POOLWISE_TEST_BROWSER=required forbids skipping."""

import json
import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.batches.bench import Bench
from tests.app.markup import AWKWARD, export, small_with
from tests.app.pages import chromium
from tests.app.pages.chromium import PATIENCE_MS
from tests.app.pages.day import ANALYTES, EMPTY, INFECTED, Day, as_file

KEY = "the-first-key-0123456789"
LONG = "W" * 90


@pytest.fixture(scope="module")
def browser():
    path = chromium.find()
    if path is None:
        required = os.environ.get("POOLWISE_TEST_BROWSER") == "required"
        (pytest.fail if required else pytest.skip)("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=chromium.QUIET)


@pytest.fixture
def page(browser, server):
    with chromium.tab(browser, server.url) as page:
        yield page


def live_through(day):
    rows = day.run()
    expected = {(day.id(at), name): "negative" for at in range(372) for name in ANALYTES}
    expected |= {(day.id(at), name): "positive" for name in ANALYTES for at in INFECTED[name]}
    expected |= {(day.id(EMPTY), name): "not_tested" for name in ANALYTES}
    assert {(row["sample_id"], row["analyte"]): row["result"] for row in rows} == expected
    day.look_around()
    assert day.next_morning() <= 5
    expect(day.page.locator(".transfers tbody tr")).to_have_count(391)


@pytest.mark.slow
def test_a_whole_day_by_clicks_with_a_key_and_no_page_too_wide_for_a_phone(browser, lab):
    server, spilt = lab.serve(first_key=KEY), {}
    server.client.headers["Authorization"] = f"Bearer {KEY}"
    key = server.client.post("/v1/keys", json={"name": "Bench", "role": "lims"}).json()["key"]
    with chromium.tab(browser, server.url) as page:
        day = Day(
            page, server.client, "Staff", lambda at: spilt.update({at: chromium.spills(page)})
        )
        day.sign_in(key)
        live_through(day)
    assert len(spilt) > 15 and spilt == {name: [] for name in spilt}


@pytest.mark.slow
def test_a_whole_day_by_clicks_without_a_key(page, api):
    live_through(Day(page, api, "Pupils", lambda _: None))


def every_kind_of_page(page, api):
    """Shows each in turn, with names that are hard to fit and to escape."""
    ids = [LONG, *AWKWARD[1:]]
    samples = [{"id": id, "group": LONG, "plate": LONG} for id in ids]
    design = api.design(small_with(ids, name=LONG, assay={"ct": {}}), samples=samples)
    decode = api.decode(design, ct=[25.0, 25.0, 36.0, None])
    named = {"name": LONG, "series": LONG, "analytes": {LONG: {}, "RSV": {}}}
    bench = Bench(api, samples=samples, plate={"controls": {"negative": ["H12"]}}, **named)
    batch, infected = f"/batches/{bench.batch['id']}", {LONG: ids[:1], "RSV": []}

    def visit(*paths):
        for path in paths:
            page.goto(path)
            page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
            yield path

    def send(button, then, label=None, text=""):
        if label:
            page.get_by_label(label).first.set_input_files(as_file(f"{LONG}.csv", text))
        page.get_by_role("button", name=button).first.click()
        page.locator(then).wait_for()
        return then

    yield from visit(batch)
    held = bench.export(infected, H12=30)
    yield send("Read the plate", "#preview", "Instrument file", held)
    bench.post_file(held)
    yield from visit(batch)
    bench.amend(LONG, accept_round=1, confirmed={LONG: {LONG: True}})
    yield from visit(batch, f"{bench.path}/report", f"/?sample_id={LONG}", "/batches", "/over-time")
    sheet = f"/v1/designs/{design['id']}/sheet"
    yield from visit(
        f"/v1/decodes/{decode['id']}/report?sample_id={LONG}", sheet, f"{sheet}?by=pool"
    )
    yield from visit("/batches/bat_0", f"/?design_id={design['id']}")
    yield send("Decode the plate", "[role=alert]", "Instrument file", held)
    yield from visit("/")
    yield send(LONG, "#questions", "Manifest", "\n".join(["Sample ID", LONG, *"abcdefgh"]))
    yield send("Compare the options", "#options")


@pytest.mark.slow
def test_long_names_clip_nothing_on_a_phone(page, api):
    assert [(at, f) for at in every_kind_of_page(page, api) for f in chromium.spills(page)] == []


@pytest.mark.skipif(not chromium.AXE, reason="POOLWISE_TEST_AXE names no folder with axe-core")
@pytest.mark.slow
def test_axe_finds_nothing_serious(page, api):
    assert [
        (at, f) for at in every_kind_of_page(page, api) for f in chromium.violations(page)
    ] == []


def test_a_page_that_is_waiting_for_its_decode_reloads_itself(page, api):
    bench = Bench(api)
    path, reloading = f"/batches/{bench.batch['id']}", "<noscript data-reload></noscript></head>"
    waiting = api.get(path)
    body = waiting.text.replace("</head>", reloading)
    headers = {"Content-Security-Policy": waiting.headers["Content-Security-Policy"]}
    answer = {"body": body, "headers": headers, "content_type": "text/html"}
    page.route(f"**{path}", lambda route: route.fulfill(**answer), times=1)
    bench.post(y=[0] * 4)
    page.goto(path)
    expect(page.locator("#next h2")).to_have_text("Next: report", timeout=20_000)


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


@pytest.mark.slow
def test_the_first_examples_of_the_api_docs_give_a_decoded_plate(page, api):
    api.decode(api.design(), y=[0] * 4)
    page.goto("/docs")
    status, design = execute(page, "create_design")
    assert status == 201
    status, decode = execute(page, "create_readout", design_id=design["id"])
    assert (status, decode["status"]) == (202, "succeeded")
    positives = [s["id"] for s in decode["result"]["samples"] if s["call"] == "positive"]
    assert positives == ["17", "60"]
