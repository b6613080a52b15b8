"""What each role may do, on a service that has keys."""

import re
import time

import httpx
import pytest
from fastapi.routing import iter_route_contexts

from app.auth.examples import EXAMPLES
from app.main import create_app
from tests.app.batches.bench import Bench
from tests.app.harness import Api, Lab, eventually, refusal
from tests.app.pages.test_browser import browser as chromium  # noqa: F401

FIRST_KEY = "the-first-key-0123456789"
ROLES = ("admin", "lims", "reader", "viewer")
Y = [1, 1, 0, 0]
BROWSER = {"Accept": "text/html"}

# Who may use each route. `own` is a reader, for what it posted itself.
TABLE = """
GET    /healthz                                   anyone
GET    /readyz                                    anyone
GET    /docs                                      anyone
GET    /openapi.json                              anyone
GET    /login                                     anyone
POST   /login                                     anyone
POST   /logout                                    anyone
GET    /docs/oauth2-redirect                      admin lims viewer reader
GET    /                                          admin lims viewer reader
GET    /metrics                                   admin lims viewer
POST   /upload                                    admin lims reader
GET    /start                                     admin lims
POST   /start                                     admin lims
GET    /over-time                                 admin lims viewer
GET    /batches                                   admin lims viewer
GET    /batches/{batch_id}                        admin lims viewer own
POST   /batches/{batch_id}/rounds                 admin lims
POST   /batches/{batch_id}/amendments             admin lims
GET    /batches/{batch_id}/rounds/{number}/plate  admin lims reader
POST   /batches/{batch_id}/rounds/{number}/plate  admin lims reader
GET    /designs/{design_id}/worklist              admin lims viewer
POST   /v1/designs                                admin lims
GET    /v1/designs                                admin lims viewer
GET    /v1/designs/{design_id}                    admin lims viewer
DELETE /v1/designs/{design_id}                    admin
GET    /v1/designs/{design_id}/matrix.csv         admin lims viewer
GET    /v1/designs/{design_id}/sheet              admin lims viewer
GET    /v1/designs/{design_id}/worklist           admin lims viewer
GET    /v1/designs/{design_id}/readouts           admin lims viewer
POST   /v1/designs/{design_id}/readouts           admin lims reader
POST   /v1/designs/{design_id}/readouts/file      admin lims reader
GET    /v1/readouts/{readout_id}                  admin lims viewer own
GET    /v1/readouts/{readout_id}/file             admin lims viewer own
POST   /v1/readouts/{readout_id}/decodes          admin lims
GET    /v1/decodes                                admin lims viewer
GET    /v1/decodes/{decode_id}                    admin lims viewer own
GET    /v1/decodes/{decode_id}/report             admin lims viewer own
GET    /v1/decodes/{decode_id}/results.csv        admin lims viewer own
GET    /v1/decodes/{decode_id}/fhir               admin lims viewer own
POST   /v1/decodes/{decode_id}/cancel             admin lims
GET    /v1/results                                admin lims viewer
POST   /v1/batches                                admin lims
GET    /v1/batches                                admin lims viewer
GET    /v1/batches/{batch_id}                     admin lims viewer own
DELETE /v1/batches/{batch_id}                     admin
POST   /v1/batches/{batch_id}/rounds              admin lims
POST   /v1/batches/{batch_id}/rounds/{number}/readouts            admin lims reader
POST   /v1/batches/{batch_id}/rounds/{number}/readouts/file       admin lims reader
POST   /v1/batches/{batch_id}/amendments          admin lims
GET    /v1/batches/{batch_id}/results             admin lims viewer own
GET    /v1/batches/{batch_id}/results.csv         admin lims viewer own
GET    /v1/batches/{batch_id}/report              admin lims viewer own
GET    /v1/batches/{batch_id}/fhir                admin lims viewer own
GET    /v1/batches/{batch_id}/hl7                 admin lims viewer own
GET    /v1/batches/{batch_id}/history             admin lims viewer
GET    /v1/batch-results                          admin lims viewer
GET    /v1/batch-lookup                           admin lims reader
POST   /v1/batch-plans                            admin lims
GET    /v1/summary                                admin lims viewer
POST   /v1/prevalence                             admin lims
POST   /v1/plate-files/parse                      admin lims reader
POST   /v1/sample-files/parse                     admin lims
POST   /v1/matrix-files/parse                     admin lims
POST   /v1/plans                                  admin lims
POST   /v1/priors/fit                             admin lims
POST   /v1/assays/fit                             admin lims
POST   /v1/simulations                            admin lims
GET    /v1/simulations                            admin lims viewer
GET    /v1/simulations/{simulation_id}            admin lims viewer
POST   /v1/simulations/{simulation_id}/cancel     admin lims
POST   /v1/design-searches                        admin lims
GET    /v1/design-searches                        admin lims viewer
GET    /v1/design-searches/{search_id}            admin lims viewer
POST   /v1/design-searches/{search_id}/cancel     admin lims
GET    /v1/keys/current                           admin lims viewer reader
POST   /v1/keys                                   admin
GET    /v1/keys                                   admin
GET    /v1/keys/{key_id}                          admin
POST   /v1/keys/{key_id}/revoke                   admin
GET    /v1/audit                                  admin
POST   /v1/webhooks                               admin
GET    /v1/webhooks                               admin
GET    /v1/webhooks/{webhook_id}                  admin
PATCH  /v1/webhooks/{webhook_id}                  admin
DELETE /v1/webhooks/{webhook_id}                  admin
GET    /v1/webhooks/{webhook_id}/deliveries       admin
GET    /v1/webhooks/{webhook_id}/deliveries/{delivery_id}         admin
POST   /v1/webhooks/{webhook_id}/deliveries/{delivery_id}/retry   admin
"""
ALLOWED = {
    (method, path): set(who) for method, path, *who in map(str.split, TABLE.strip().splitlines())
}


class Holder(Api):
    """A client with a key."""

    def __init__(self, server, key):
        headers = {"Authorization": f"Bearer {key}"}
        super().__init__(base_url=server.url, headers=headers, trust_env=False, verify=False)
        self.server, self.key = server, key
        self.id = self.get("/v1/keys/current").json()["id"]

    def make(self, role, name=None):
        made = self.post("/v1/keys", json={"name": name or role, "role": role})
        assert made.status_code == 201, made.text
        return Holder(self.server, made.json()["key"])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("keyed"), first_key=FIRST_KEY) as lab:
        yield lab.serve(worker=False)


@pytest.fixture(scope="module")
def admin(server):
    return Holder(server, FIRST_KEY)


@pytest.fixture(scope="module")
def holders(admin):
    return {role: admin.make(role) for role in ROLES}


@pytest.fixture
def browser(server):
    headers = BROWSER | {"Origin": server.url}
    with httpx.Client(base_url=server.url, headers=headers, trust_env=False) as client:
        yield client


def log_in(browser, key, **form):
    response = browser.post("/login", data={"key": key, **form})
    assert response.status_code == 303, response.text
    return response


def test_the_table_names_every_route():
    routes = {
        (method, route.path)
        for route in iter_route_contexts(create_app().routes)
        for method in getattr(route, "methods", None) or ()
        if method != "HEAD"
    }
    assert routes == set(ALLOWED)


def test_every_route_admits_the_roles_of_the_table_and_no_one_else(server, admin, holders):
    design, poster = admin.design(), admin.make("reader")
    decode = poster.post_readout(design, y=Y).json()
    ids = {"decode_id": decode["id"], "readout_id": decode["readout_id"]}
    batch = Bench(admin)
    assert poster.post(batch.readouts(), json={"y": Y}).status_code == 202
    ids["batch_id"] = batch.batch["id"]
    callers = holders | {"own": poster, "no key": server.client}
    wrong = []
    for (method, path), allowed in sorted(ALLOWED.items(), key=lambda row: row[0][0] == "DELETE"):
        url = re.sub(r"\{(\w+)\}", lambda name: ids.get(name[1], "abc_0"), path)
        for name, client in callers.items():
            status = client.request(method, url).status_code
            if "anyone" in allowed:
                right = status < 400 or (method, path) == ("POST", "/login")
            elif name in allowed or (name == "own" and "reader" in allowed):
                right = status < 500 and status not in (401, 403)
            else:
                right = status == (401 if name == "no key" else 403)
            if not right:
                wrong.append((method, path, name, status))
    assert wrong == []


def test_the_openapi_document_asks_for_the_bearer_key_wherever_one_is_needed(server):
    document = server.client.get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["key"]["scheme"] == "bearer"
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            public = ALLOWED[method.upper(), path] == {"anyone"}
            assert operation.get("security") == (None if public else [{"key": []}]), path
    for asset in re.findall(r'(?:src|href)="(/[^"]+)"', server.client.get("/docs").text):
        assert server.client.get(asset).status_code == 200


@pytest.mark.parametrize(
    "header",
    [None, "Bearer", "Bearer wrong", f"Bearer {FIRST_KEY}x", f"Basic {FIRST_KEY}", b"Bearer \xff"],
)
@pytest.mark.parametrize("path", ["/v1/designs", "/no/such/route"])
def test_a_missing_or_wrong_key_is_challenged(server, header, path):
    response = server.client.get(path, headers={"Authorization": header} if header else None)
    assert "key" in refusal(response, 401)["detail"]
    assert response.headers["WWW-Authenticate"].startswith("Bearer")


def test_a_key_is_taken_under_any_host_name_and_spelling_of_bearer(server):
    headers = {"Authorization": f"bEARER  {FIRST_KEY}", "Host": "poolwise.example.org"}
    assert server.client.get("/v1/designs", headers=headers).status_code == 200


def test_the_wrong_role_is_refused_before_its_body_is_judged(holders):
    headers = {"Content-Type": "application/json"}
    problem = refusal(holders["viewer"].post("/v1/designs", content="{", headers=headers), 403)
    assert "viewer" in problem["detail"] and "admin or lims" in problem["detail"]


def test_a_reader_reads_repeat_decodes_of_its_own_readout_and_learns_nothing_of_the_rest(holders):
    lims, reader = holders["lims"], holders["reader"]
    design = lims.design(name="Ward 9")
    own, other = (client.post_readout(design, y=Y).json() for client in (reader, lims))
    again = lims.post(f"/v1/readouts/{own['readout_id']}/decodes")
    assert reader.get(again.headers["Location"]).status_code == 200
    refusal(reader.get(f"/v1/decodes/{other['id']}"), 403)
    refusal(reader.get("/v1/decodes/dec_0"), 404)
    assert "Ward 9" in lims.get("/").text
    for page in (reader.get("/"), reader.post("/upload", files={"file": ("a.csv", b"?")})):
        assert "Ward 9" not in page.text and other["id"] not in page.text


def test_one_keys_idempotency_key_never_replays_anothers_answer(holders):
    design, headers = holders["lims"].design(), {"Idempotency-Key": "plate-1"}
    ours, theirs = (
        holders[role].post_readout(design, y=Y, headers=headers) for role in ("lims", "reader")
    )
    assert ours.json()["id"] != theirs.json()["id"]


def test_who_made_and_who_deleted_each_thing_is_recorded(holders):
    admin, lims, reader = (holders[role] for role in ("admin", "lims", "reader"))
    design = lims.design()
    decode = reader.post_readout(design, y=Y).json()
    readout = lims.get(f"/v1/readouts/{decode['readout_id']}").json()
    makers = [thing["created_by"] for thing in (design, readout, decode)]
    assert makers == [lims.id, reader.id, reader.id]

    admin.delete(f"/v1/designs/{design['id']}")
    [record] = admin.everything("/v1/audit", thing_id=design["id"])
    assert (record["action"], record["actor"]) == ("design.deleted", admin.id)
    assert (record["thing_created_by"], record["thing_created_at"]) == (
        lims.id,
        design["created_at"],
    )
    assert record["at"] > design["created_at"]
    assert record in admin.everything("/v1/audit", actor=admin.id, action="design.deleted")
    assert admin.everything("/v1/audit", actor=reader.id) == []


def test_a_batchs_history_and_the_audit_trail_say_who_did_what(holders):
    admin, lims, reader = (holders[role] for role in ("admin", "lims", "reader"))
    bench = Bench(lims)
    reader.post(bench.readouts(), json={"y": Y})
    lims.post(f"{bench.path}/amendments", json={"reason": "Empty.", "absent": ["s1"]})
    items = lims.get(f"{bench.path}/history").json()["items"]
    assert [item["actor"] for item in items] == [lims.id, reader.id, lims.id]
    admin.delete(bench.path)
    records = admin.everything("/v1/audit", thing_id=bench.batch["id"])
    done = [(record["action"], record["actor"]) for record in records]
    assert done == [("batch.deleted", admin.id), ("batch.amended", lims.id)]


def test_a_revoked_key_stops_at_once_and_cannot_revoke_itself(admin):
    second = admin.make("admin")
    path = f"/v1/keys/{second.id}/revoke"
    refusal(second.post(path), 409)
    revoked = admin.post(path).json()
    refusal(second.get("/v1/designs"), 401)
    assert (revoked["created_by"], revoked["revoked_by"]) == (admin.id, admin.id)
    assert admin.post(path).json() == revoked
    trail = admin.everything("/v1/audit", thing_id=second.id)
    assert [record["action"] for record in trail] == ["key.revoked", "key.created"]


def test_no_key_or_login_token_is_stored_listed_replayed_or_logged(server, admin, browser):
    hidden = [FIRST_KEY]
    for name, example in EXAMPLES.items():
        first, replay = (
            admin.post("/v1/keys", json=example["value"], headers={"Idempotency-Key": name})
            for _ in range(2)
        )
        assert replay.json() == first.json() | {"key": None}
        hidden.append(first.json()["key"])
    log_in(browser, hidden[-1])
    hidden += browser.cookies.values()
    assert hidden[-2] not in refusal(admin.get(f"/v1/keys/{hidden[-2]}"), 404)["detail"]
    eventually(lambda: server.events("request")[-1]["status"] == 404)
    tables = [server.lab.sql(f"SELECT * FROM {table}") for table in ("api_keys", "logins")]
    kept = repr([list(map(tuple, rows)) for rows in tables])
    kept += admin.get("/v1/keys").text + server.log
    assert [secret for secret in hidden if secret in kept] == []


def test_a_browser_is_asked_for_a_key_and_then_gets_the_page_it_wanted(browser, holders):
    wanted = "/v1/decodes?limit=1"
    asked = browser.get(wanted)
    assert asked.status_code == 401
    assert f'name="next" value="{wanted}"' in asked.text
    wrong = browser.post("/login", data={"key": "wrong-key", "next": wanted})
    assert (wrong.status_code, len(browser.cookies)) == (401, 0)
    assert "unknown or revoked" in wrong.text and "wrong-key" not in wrong.text

    response = log_in(browser, f" {holders['viewer'].key}\n", next=wanted)
    assert response.headers["Location"] == wanted
    cookie = response.headers["Set-Cookie"].lower()
    assert "httponly" in cookie and "samesite=lax" in cookie and "secure" not in cookie
    page = browser.get(wanted)
    assert (page.status_code, page.headers["Cache-Control"]) == (200, "no-store")
    assert browser.post("/v1/designs").status_code == 403


def test_a_login_over_https_gets_a_cookie_for_https_alone(browser, server):
    browser.headers["Origin"] = server.url.replace("http", "https")
    assert "secure" in log_in(browser, FIRST_KEY).headers["Set-Cookie"].lower()


@pytest.mark.parametrize(
    "target", ["//a.example", "https://a.example", "/\\a.example", "/\r\nA: b"]
)
def test_a_login_never_leads_to_another_site(browser, target):
    assert log_in(browser, FIRST_KEY, next=target).headers["Location"] == "/"


def test_the_login_form_reads_little(browser):
    assert browser.post("/login", data={"key": "k" * 20_000}).status_code == 413


@pytest.mark.parametrize(
    "marks",
    [
        {"Origin": "http://a.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Referer": "http://a.example/127.0.0.1"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
    ],
)
def test_another_site_can_neither_log_in_nor_out_nor_post_with_a_login(browser, admin, marks):
    del browser.headers["Origin"]
    assert browser.post("/login", data={"key": FIRST_KEY}, headers=marks).status_code == 403
    assert len(browser.cookies) == 0
    log_in(browser, FIRST_KEY)
    path = f"/v1/designs/{admin.design()['id']}/readouts"
    for target in (path, "/upload", "/logout"):
        assert browser.post(target, json={"y": Y}, headers=marks).status_code == 403
    assert admin.everything(path) == []
    assert browser.post(path, json={"y": Y}).json()["created_by"] == admin.id


def test_a_link_from_another_site_opens_a_page_but_a_frame_does_not(browser):
    log_in(browser, FIRST_KEY)
    del browser.headers["Origin"]
    for destination, status in (("document", 200), ("iframe", 403), ("script", 403)):
        marks = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": destination}
        assert browser.get("/", headers=marks).status_code == status


def test_even_an_admins_login_neither_deletes_nor_manages(browser, admin):
    log_in(browser, FIRST_KEY)
    assert browser.delete(f"/v1/designs/{admin.design()['id']}").status_code == 403
    assert browser.post("/v1/keys", json={"name": "a", "role": "admin"}).status_code == 403


@pytest.mark.parametrize("end", ["logout", "revocation", "expiry"])
def test_a_logins_cookie_is_of_no_use_after_its_end(browser, admin, server, end):
    viewer = admin.make("viewer")
    log_in(browser, viewer.key)
    cookies = dict(browser.cookies)
    assert browser.get("/").status_code == 200
    if end == "logout":
        assert browser.post("/logout").headers["Location"] == "/login"
        assert len(browser.cookies) == 0
    elif end == "revocation":
        admin.post(f"/v1/keys/{viewer.id}/revoke")
    else:
        past = time.strftime("%Y-%m-%d %H:%M:%S+00:00", time.gmtime(time.time() - 2))
        server.lab.sql(f"UPDATE logins SET expires_at = '{past}'")
    browser.cookies = cookies
    assert browser.get("/").status_code == 401


@pytest.mark.slow
def test_chromium_signs_in_and_out_and_docs_takes_the_key(chromium, server):  # noqa: F811
    with chromium.new_context(base_url=server.url) as context:
        context.set_default_timeout(120_000)
        context.route(lambda url: not url.startswith(server.url), lambda route: route.abort())
        page = context.new_page()
        page.goto("/")
        page.get_by_label("Your key").fill(FIRST_KEY)
        page.get_by_role("button", name="Sign in").click()
        page.get_by_role("button", name="Sign out").click()
        page.wait_for_url("/login")
        assert context.cookies() == []

        page.goto("/docs")
        page.get_by_role("button", name="Authorize", exact=True).click()
        page.locator(".auth-container input").fill(FIRST_KEY)
        page.locator(".auth-btn-wrapper .authorize").click()
        page.locator(".auth-btn-wrapper .btn-done").click()
        operation = page.locator("#operations-Keys-get_current_key")
        operation.locator(".opblock-summary").click()
        operation.get_by_role("button", name="Try it out").click()
        operation.get_by_role("button", name="Execute").click()
        assert '"first key"' in operation.locator(".live-responses-table tbody").inner_text()
