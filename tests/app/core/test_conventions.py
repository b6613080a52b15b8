"""What holds of every route: problem documents, strict input, paging and idempotency."""

import json
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.harness import SMALL, eventually, refusal

JSON = {"Content-Type": "application/json"}


@pytest.fixture
def key():
    return {"Idempotency-Key": secrets.token_hex()}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "required"),
        (b"[]", "should be an object"),
        (b'{\n"n_samples": }', "line 2, column 14"),
        (b'{"name": "caf\xe9"}', "not UTF-8"),
        (b'{"n_samples": 1, "n_samples": 2}', "'n_samples' is given twice"),
        (b'{"epsilon": NaN}', "NaN"),
        (b'{"epsilon": 1e999}', "finite"),
        (b'{"n_samples": ' + b"9" * 5000 + b"}", "too many digits"),
        (b'{"name": "\\ud800"}', "surrogate"),
        (b'{"name": "\\u0000"}', "NUL"),
        (b"[" * 200_000, "depth of nesting"),
        (b"[" + b"[]," * 2_000_000 + b"[]]", "lists and objects"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_body_that_is_not_sound_json_is_refused_by_its_cause(api, body, cause):
    assert cause in refusal(api.post("/v1/designs", content=body, headers=JSON))["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_brackets_and_escapes_in_text_stay_text_in_any_unicode_encoding(api, encoding):
    name = '\\" ü \\u0000 ' + "[" * 40 + "\\"
    body = json.dumps(SMALL | {"name": name}, ensure_ascii=False).encode(encoding)
    assert api.post("/v1/designs", content=body, headers=JSON).json()["name"] == name


def test_a_whole_number_may_be_written_with_a_point(api):
    assert api.design(k_max=2.0)["k_max"] == 2
    refusal(api.post("/v1/designs", json=SMALL | {"k_max": 2.5}))


def test_a_null_for_an_optional_object_leaves_it_out(api):
    design = api.design(assay=None, plate={"skip": None})
    assert design["assay"] == {"sensitivity": 1, "specificity": 1}
    assert api.post_readout(design, y=[0] * 4, decoder=None, confirmed=None).status_code == 202


def test_an_empty_filter_is_no_filter_but_an_empty_sample_id_finds_nobody(api):
    decode = api.post_readout(api.design(), y=[0] * 4).json()
    page = api.get("/v1/decodes?status=&design_id=&limit=&cursor=").json()
    assert page["items"][0]["id"] == decode["id"]
    assert api.get("/v1/decodes?sample_id=").json()["items"] == []


def test_json_sent_as_a_form_is_told_which_header_to_send(api):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    response = api.post("/v1/designs", content=json.dumps(SMALL), headers=headers)
    assert "Content-Type: application/json" in refusal(response, 415)["detail"]


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_the_limit_is_refused(api, chunked):
    chunks = [b" " * 2**20] * 33
    content = iter(chunks) if chunked else b"".join(chunks)
    response = api.post("/v1/designs", content=content, headers=JSON)
    assert "33,554,432 bytes" in refusal(response, 413)["detail"]


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/nothing", 404, "no route"),
        ("/v1/plans", 405, "no route GET"),
        ("/v1/designs/dsn_0", 404, "no design"),
        ("/v1/designs/%00", 404, "NUL"),
        ("/v1/designs/dsn_0/readouts", 404, "no design"),
        ("/v1/decodes/dec_0?wait=60", 404, "no decode"),
        ("/v1/decodes/dec_0?wait=61", 422, "wait"),
        ("/v1/decodes/dec_0?wait=nan", 422, "wait"),
        ("/v1/decodes?stauts=failed", 422, "'stauts' is unknown"),
        ("/v1/decodes?status=done", 422, "succeeded"),
        ("/v1/decodes?limit=1&limit=2", 422, "more than once"),
        ("/v1/decodes?limit=0", 422, "limit"),
        ("/v1/decodes?cursor=2", 422, "cursor"),
        ("/v1/designs?sample_id=%00", 422, "NUL"),
    ],
)
def test_a_bad_address_gets_a_problem_document(api, path, status, cause):
    assert cause in refusal(api.get(path), status)["detail"]


def test_a_browser_gets_a_refusal_as_an_escaped_page_only_where_it_asked_for_a_page(api):
    refusal(api.get("/v1/designs/<b>", headers={"Accept": "text/html"}), 404)
    response = api.get("/v1/designs/<b>/sheet", headers={"Accept": "text/html"})
    assert response.status_code == 404
    assert response.headers["Content-Type"].startswith("text/html")
    assert "&lt;b&gt;" in response.text


def test_paging_gives_each_item_once_newest_first_while_more_arrive(api):
    design = api.design()
    made = [api.post_readout(design, y=[0] * 4).json()["readout_id"] for _ in range(5)]
    path = f"/v1/designs/{design['id']}/readouts"
    first = api.get(path, params={"limit": 2}).json()
    api.post_readout(design, y=[0] * 4)
    rest = api.everything(path, limit=2, cursor=first["next_cursor"])
    assert [item["id"] for item in first["items"] + rest] == made[::-1]


def test_a_replayed_design_gives_the_first_answer_however_its_json_is_laid_out(api, key):
    body = {"n_samples": 30, "prior": SMALL["prior"]}
    first = api.post("/v1/designs", json=body, headers=key)
    relaid = json.dumps(dict(reversed(body.items())), indent=2)
    replay = api.post("/v1/designs", content=relaid, headers=key | JSON)
    assert (replay.status_code, replay.content) == (201, first.content)
    assert replay.headers["Location"] == first.headers["Location"]
    assert replay.headers["Idempotent-Replayed"] == "true"


def test_a_replayed_readout_gives_the_first_answer_or_waits_for_its_result(api, key):
    design = api.design()
    first = api.post_readout(design, y=[1, 1, 0, 0], headers=key)
    ended = api.succeeded(first)
    assert api.post_readout(design, y=[1, 1, 0, 0], headers=key).content == first.content
    assert api.post_readout(design, y=[1, 1, 0, 0], headers=key, wait=5).json() == ended


def test_a_key_is_refused_with_another_body_or_address_and_is_not_spent_by_a_refusal(api, key):
    design = api.design()
    refusal(api.post_readout(design, y=[1], headers=key))
    assert api.post_readout(design, y=[1, 1, 0, 0], headers=key).status_code == 202
    for target, y in ((design, [0, 0, 0, 0]), (api.design(), [1, 1, 0, 0])):
        assert "Idempotency-Key" in refusal(api.post_readout(target, y=y, headers=key))["detail"]


def test_concurrent_replays_store_one_readout(api, key):
    design = api.design()

    def post(attempt):
        headers = {"Idempotency-Key": f"{key}-{attempt // 12}"}
        return api.post_readout(design, y=[1, 1, 0, 0], headers=headers)

    with ThreadPoolExecutor(12) as threads:
        answers = list(threads.map(post, range(48)))
    assert {answer.status_code for answer in answers} == {202}
    assert len({answer.content for answer in answers}) == 4
    assert len(api.everything(f"/v1/designs/{design['id']}/readouts")) == 4
    assert len(api.everything("/v1/decodes", design_id=design["id"])) == 4


def test_concurrent_replays_store_one_design(api, key):
    body = {"samples": [key["Idempotency-Key"], "b"], "prior": SMALL["prior"]}
    with ThreadPoolExecutor(8) as threads:
        answers = list(
            threads.map(lambda _: api.post("/v1/designs", json=body, headers=key), range(8))
        )
    assert len({(answer.status_code, answer.content) for answer in answers}) == 1
    assert len(api.everything("/v1/designs", sample_id=key["Idempotency-Key"])) == 1


def test_the_log_is_json_with_request_ids_and_no_sample_id(server, api):
    secret = "PATIENT-" + secrets.token_hex(4)
    design = api.design(samples=[secret], matrix={"pools": [[secret]]})
    api.decode(design, y=[1], confirmed={secret: True})
    api.get(f"/v1/designs/{secret}")
    api.get("/v1/results", params={"sample_id": secret})
    response = api.get(f"/v1/designs/{design['id']}", headers={"X-Request-ID": design["id"]})
    assert response.headers["X-Request-ID"] == design["id"]
    [entry] = eventually(
        lambda: [event for event in server.events("request") if event["request_id"] == design["id"]]
    )
    assert (entry["route"], entry["status"]) == ("/v1/designs/{design_id}", 200)
    assert secret not in server.log
    assert all(json.loads(line)["level"] for line in server.log.split("\n")[:-1])
