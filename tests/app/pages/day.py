"""A lab's day in a browser, by clicks alone: for the tests, and for the walkthrough's pictures."""

import math
import random
import re

from playwright.sync_api import expect

from tests.app.markup import rows_of
from tests.app.pages.chromium import PATIENCE_MS

ANALYTES = {"flu A": "FluA", "RSV": "RSV", "COVID-19": "N1"}
#: Each positive's place in the manifest, and its own Ct.
INFECTED = {
    "flu A": {40: 24.1, 41: 27.8, 203: 21.5},
    "RSV": {118: 26.3, 331: 23.0},
    "COVID-19": {7: 22.4, 264: 28.2, 265: 25.0},
}
EMPTY = 150


def manifest(prefix, n_samples):
    """Households of one to five, in racks of 96."""
    sizes, lines = random.Random(n_samples), ["Sample ID,Household,Rack,Position"]
    homes = [home for home in range(1, n_samples) for _ in range(sizes.randint(1, 5))]
    for at in range(n_samples):
        rack, place = divmod(at, 96)
        well = f"{'ABCDEFGH'[place // 12]}{place % 12 + 1}"
        lines.append(f"{prefix}-{at + 1:04},H{homes[at]:03},Rack {rack + 1},{well}")
    return "\n".join(lines)


def as_file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


class Day:
    """`look(name)` is called at each page. `api` stands for the colleague with the other batch."""

    def __init__(self, page, api, series, look):
        self.page, self.api, self.series, self.look = page, api, series, look
        self.prefix, self.clicks = series[0], 0

    def id(self, at):
        return f"{self.prefix}-{at + 1:04}"

    def click(self, name, role="button"):
        self.clicks += 1
        self.page.get_by_role(role, name=name).first.click()

    def drop(self, label, name, text):
        self.clicks += 1
        self.page.get_by_label(label).first.set_input_files(as_file(name, text))

    def at(self, heading, name=None):
        found = self.page.get_by_role("heading", name=heading).first
        expect(found).to_be_visible(timeout=PATIENCE_MS)
        if name:
            self.look(name)

    def open_batch(self, name):
        self.click("Home", "link")
        self.click(name, "link")

    def sign_in(self, key):
        self.page.goto("/")
        self.at("Sign in", "login")
        self.page.get_by_label("Your key").fill(key)
        self.click("Sign in")
        self.at("Today")

    def run(self):
        """Gives the rows of the final CSV."""
        self.page.goto("/")
        self.start()
        plate = self.bench("sheet")
        self.record_the_empty_tube()
        self.upload_to_the_wrong_batch(plate)
        self.upload(plate, "preview")
        self.at("Next: lay out round 2", "needs-round")
        self.click("Lay out round 2")
        self.at("Next: run round 2")
        self.upload(self.bench())
        self.at("Next: report", "complete")
        self.click("Open the final report", "link")
        self.at("Provenance", "report")
        with self.page.expect_download() as download:
            self.click("Download CSV", "link")
        return rows_of(download.value.path().read_bytes())

    def start(self):
        page = self.page
        self.at("Today", "first-home")
        self.drop("Manifest", "monday.csv", manifest(self.prefix, 372))
        self.click(re.compile("Read the manifest|Another, or none"))
        self.at("What was understood")
        expect(page.locator(".lead")).to_contain_text("372 samples, in ")
        self.name = f"{self.series}, Monday"
        page.get_by_label("Name", exact=True).fill(self.name)
        page.get_by_label("Series", exact=True).fill(self.series)
        page.get_by_label("How common").fill("1")
        for number, (analyte, target) in enumerate(ANALYTES.items(), 1):
            page.get_by_label(f"Analyte {number}").fill(analyte)
            page.get_by_label(f"Targets {number}").fill(target)
        self.look("questions")
        # This seeds the pools, so that every run has the same day.
        page.locator("[name=submission]").evaluate("field => field.value = 'Monday'")
        self.click("Compare the options")
        self.at("The options", "options")
        self.click("Choose poolwise, two rounds")
        self.at("Next: run round 1", "batch")

    def bench(self, name=None):
        """Pipettes what the sheet says, and gives the instrument's file."""
        self.click("Open the bench sheet", "link")
        self.at("Transfers", name)
        lines = self.page.locator(".transfers tbody tr").evaluate_all(
            "all => all.map(tr => [...tr.querySelectorAll('th, .tick')].map(c => c.textContent))"
        )
        expect(self.page.locator("main")).to_contain_text("H12")
        self.click("Back to the batch", "link")
        self.at("Next: run round")
        self.pools = {}
        for id, *wells in lines:
            for well in wells:
                self.pools.setdefault(well, []).extend({id} - {self.id(EMPTY)})
        noise, rows = random.Random(0), ["Well,Target Name,CT"]
        for analyte, target in ANALYTES.items():
            loads = {self.id(at): 2**-ct for at, ct in INFECTED[analyte].items()}
            for well, ids in self.pools.items():
                load = sum(loads.get(id, 0) for id in ids)
                ct = load and f"{noise.gauss(-math.log2(load / len(ids)), 0.3):.2f}"
                rows.append(f"{well},{target},{ct or 'Undetermined'}")
            rows += [f"H12,{target},24.50", f"A1,{target},Undetermined"]
        return "\n".join(rows)

    def record_the_empty_tube(self):
        form = self.page.locator("#tube")
        form.locator("summary").click()
        form.get_by_label("Sample ids").fill(self.id(EMPTY))
        form.get_by_label("Reason").fill("The tube had leaked.")
        self.look("amend")
        self.click("Record the tube")
        expect(self.page.locator("#listed")).to_contain_text("Not tested", timeout=PATIENCE_MS)

    def upload_to_the_wrong_batch(self, plate):
        other = {
            "name": f"Visitors of {self.series.lower()}",
            "samples": [f"V{self.prefix}-{at}" for at in range(240)],
            "n_pools": len(self.pools),
            "matrix": {"method": "balanced", "pools_per_sample": 3, "seed": 1},
            "prior": {"kind": "independent", "prevalence": 0.005},
            "plate": {"controls": "auto"},
            "analytes": {name: {"targets": [target]} for name, target in ANALYTES.items()},
        }
        assert self.api.post("/v1/batches", json=other, timeout=300).status_code == 201
        self.open_batch(other["name"])
        self.drop("Instrument file", "run-1.csv", plate)
        self.click("Read the plate")
        self.at("This plate would be held", "wrong-preview")
        self.click("Post it anyway")
        self.at("decide on the held plate", "held")
        expect(self.page.locator("#next")).to_contain_text("Plate rejected")
        self.click("Home", "link")
        self.at("For a supervisor", "home")
        self.click(other["name"], "link")
        self.page.get_by_label("Reason to discard it").fill(f"It is the plate of {self.name}.")
        self.click("Discard the plate")
        self.at("Next: run round 1")
        self.open_batch(self.name)

    def upload(self, plate, name=None):
        self.drop("Instrument file", "run.csv", plate)
        self.click("Read the plate")
        self.at("Is this the plate?", name)
        self.page.get_by_role("button", name="Count this plate").dblclick()

    def look_around(self):
        self.click("Home", "link")
        self.at("Today", "evening-home")
        self.page.get_by_label("Sample id").fill(self.id(40))
        self.click("Find")
        self.at("History", "sample")
        self.click("Batches", "link")
        self.at("Batches", "batches")
        self.click("Over time", "link")
        self.at("Tests saved", "over-time")

    def next_morning(self):
        """Gives the clicks from the home page to the bench sheet."""
        self.page.goto("/")
        self.clicks = 0
        self.drop("Manifest", "tuesday.csv", manifest(f"{self.prefix}2", 391))
        self.click(self.series)
        self.at("What was understood", "next-day")
        self.click("Start as last time")
        self.click("Open the bench sheet", "link")
        self.at("Transfers")
        return self.clicks
