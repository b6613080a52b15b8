"""Webhooks, from real workers to a receiver of our own on loopback."""

import secrets
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from app.webhooks.examples import CHANGES, WEBHOOKS
from app.webhooks.work import MAX_AT_ONCE
from tests.app import saboteur
from tests.app.batches.bench import Bench
from tests.app.harness import Lab, Process, eventually, refusal
from tests.app.receiver import Receiver

Y = [1, 1, 0, 0]


class Endpoint:
    def __init__(self, api, receiver, script, folder="hooks", **body):
        self.api, self.receiver = api, receiver
        self.path = f"/{folder}/{secrets.token_hex(4)}"
        receiver.scripts[self.path] = list(script) or [204]
        response = api.post("/v1/webhooks", json=body | {"url": receiver.url + self.path})
        assert response.status_code == 201, response.text
        self.made, self.address = response.json(), response.headers["Location"]

    @property
    def received(self):
        return self.receiver.at(self.path)

    def log(self, **filters):
        return self.api.everything(f"{self.address}/deliveries", **filters)

    def ended(self, status):
        [delivery] = eventually(lambda: self.log(status=status))
        return delivery

    def attempted(self):
        [delivery] = eventually(lambda: [entry for entry in self.log() if entry["attempts"]])
        return delivery


def codes(delivery):
    return [attempt["status_code"] for attempt in delivery["attempts"]]


def start_worker(lab):
    settings = {"webhook_retry_s": "0.1,0.1", "webhook_timeout_s": 120, "worker_timeout_s": 2}
    return Process(lab, ["worker"], settings, module=saboteur.__name__)


@pytest.fixture(scope="module")
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture(scope="module")
def server(tmp_path_factory, receiver):
    """Its worker is apart, and has a narrower allow-list."""
    allowed = f"{receiver.url}/hooks"
    with Lab(tmp_path_factory.mktemp("hooks"), webhook_allow=allowed) as lab:
        worker = start_worker(lab)
        server = lab.serve(worker=False, webhook_allow=f"{allowed},{receiver.url}/withdrawn")
        worker.wait_until_decoding()
        yield server


@pytest.fixture
def api(server):
    yield server.client
    for webhook in server.client.everything("/v1/webhooks"):
        assert server.client.delete(f"/v1/webhooks/{webhook['id']}").status_code == 204


@pytest.fixture
def register(api, receiver):
    return lambda *script, **body: Endpoint(api, receiver, script, **body)


def test_a_decode_sends_a_signed_event_of_ids_alone_and_logs_it(api, register):
    endpoint, other = register(), register()
    decode = api.decode(api.design(), y=Y)
    delivery = endpoint.ended("delivered")
    [request] = endpoint.received
    event = Webhook(endpoint.made["secret"]).verify(request.body, request.headers)
    ids = {name: decode[name] for name in ("readout_id", "design_id")} | {"decode_id": decode["id"]}
    assert event == {"type": "decode.succeeded", "timestamp": decode["finished_at"], "data": ids}
    assert request.headers["content-type"] == "application/json"
    with pytest.raises(WebhookVerificationError):
        Webhook(other.made["secret"]).verify(request.body, request.headers)

    assert (delivery["id"], delivery["event"]) == (request.headers["webhook-id"], event)
    assert (codes(delivery), delivery["next_attempt_at"]) == ([204], None)
    assert endpoint.log(decode_id=decode["id"]) == [delivery]
    assert endpoint.log(decode_id=decode["readout_id"]) == []
    assert api.get(f"{endpoint.address}/deliveries/{delivery['id']}").json() == delivery
    refusal(api.get(f"{other.address}/deliveries/{delivery['id']}"), 404)


def test_an_endpoint_hears_only_the_events_it_asked_for_and_nothing_of_a_cancelled_decode(
    api, register
):
    failures, everything = register(events=["decode.failed"]), register()
    design = api.design()
    hung = api.post_readout(design, y=Y, decoder={"seed": saboteur.SLOW})
    assert api.post(hung.headers["Location"] + "/cancel").status_code == 200
    api.decode(design, y=Y)
    failed = api.ended(api.post_readout(design, y=Y, decoder={"seed": saboteur.RAISE}))
    failures.ended("delivered")
    [request] = failures.received
    assert (request.event["type"], request.event["data"]["decode_id"]) == (
        "decode.failed",
        failed["id"],
    )
    assert b"SECRET-SAMPLE" not in request.body
    heard = [delivery["event"]["type"] for delivery in everything.log()]
    assert heard == ["decode.failed", "decode.succeeded"]


def test_retries_keep_the_id_sign_afresh_heed_retry_after_and_follow_no_redirect(
    api, register, receiver
):
    redirect = (307, {"Location": f"{receiver.url}/hooks/elsewhere"})
    endpoint = register(redirect, (503, {"Retry-After": "2"}), 200)
    api.decode(api.design(), y=Y)
    assert codes(endpoint.ended("delivered")) == [307, 503, 200]
    _, second, third = requests = endpoint.received
    assert len({(request.headers["webhook-id"], request.body) for request in requests}) == 1
    assert int(third.headers["webhook-timestamp"]) - int(second.headers["webhook-timestamp"]) >= 2
    for request in requests:
        assert Webhook(endpoint.made["secret"]).verify(request.body, request.headers)
    assert receiver.at("/hooks/elsewhere") == []


def test_a_delivery_fails_when_its_schedule_is_spent_and_an_admin_can_send_it_again(api, register):
    endpoint = register(500, lambda handler: None, 404, 500, 200)
    api.decode(api.design(), y=Y)
    delivery = endpoint.ended("failed")
    assert codes(delivery) == [500, None, 404]
    assert "without a valid HTTP answer" in delivery["attempts"][1]["error"]

    retry, key = f"{endpoint.address}/deliveries/{delivery['id']}/retry", {"Idempotency-Key": "r"}
    first = api.post(retry, headers=key)
    assert (first.status_code, first.json()["status"]) == (202, "pending")
    assert codes(endpoint.ended("delivered")) == [500, None, 404, 500, 200]
    assert api.post(retry, headers=key).content == first.content
    assert api.get(first.headers["Location"]).json()["status"] == "delivered"
    assert {request.headers["webhook-id"] for request in endpoint.received} == {delivery["id"]}


def test_gone_switches_an_endpoint_off_until_an_admin_switches_it_on(api, register):
    endpoint, design = register(410, 204), api.design()
    api.decode(design, y=Y)
    delivery = endpoint.ended("failed")
    assert codes(delivery) == [410]
    assert "410" in api.get(endpoint.address).json()["disabled_reason"]
    api.decode(design, y=Y)
    assert endpoint.log() == [delivery]
    refusal(api.post(f"{endpoint.address}/deliveries/{delivery['id']}/retry"), 409)

    assert api.patch(endpoint.address, json={"enabled": True}).json()["enabled"]
    decode = api.decode(design, y=Y)
    assert endpoint.ended("delivered")["event"]["data"]["decode_id"] == decode["id"]
    trail = api.everything("/v1/audit", thing_id=endpoint.made["id"])
    assert [record["action"] for record in trail] == [
        "webhook.enabled",
        "webhook.disabled",
        "webhook.created",
    ]


def test_a_pending_delivery_is_not_sent_once_its_endpoint_is_disabled(api, register):
    def disable_and_refuse(handler):
        api.patch(endpoint.address, json={"enabled": False})
        handler.answer(500)

    endpoint = register(disable_and_refuse)
    api.decode(api.design(), y=Y)
    assert "disabled" in endpoint.ended("failed")["attempts"][-1]["error"]
    assert len(endpoint.received) == 1


def test_a_url_outside_the_allow_list_is_refused_at_registration_and_again_at_delivery(
    api, register, receiver
):
    with Receiver() as stranger:
        for url in (f"{stranger.url}/hooks", f"{receiver.url}/hooks/../private"):
            problem = refusal(api.post("/v1/webhooks", json={"url": url}))
            assert "POOLWISE_WEBHOOK_ALLOW" in problem["detail"]
            assert problem["errors"][0]["pointer"] == "/url"
        assert api.everything("/v1/webhooks") == []

        withdrawn = register(folder="withdrawn")
        api.decode(api.design(), y=Y)
        attempts = withdrawn.ended("failed")["attempts"]
        assert ["outside the allow-list" in attempt["error"] for attempt in attempts] == [True] * 3
        assert (withdrawn.received, stranger.connections) == ([], 0)


def test_an_endpoint_that_hangs_holds_few_connections_and_stops_no_other(api, register):
    release = threading.Event()
    hanging, healthy = register(lambda handler: release.wait(60)), register()
    design = api.design()
    try:
        for _ in range(40):
            api.post_readout(design, y=Y)
        eventually(lambda: len(healthy.received) == 40)
        assert len(hanging.received) == MAX_AT_ONCE
        assert len(hanging.log(status="pending")) == 40
    finally:
        release.set()


def test_deleting_endpoints_while_decodes_end_costs_no_result(api, register):
    design = api.design()
    with ThreadPoolExecutor(2) as threads:
        decodes = [threads.submit(api.decode, design, y=Y) for _ in range(20)]
        while not decodes[-1].done():
            assert api.delete(register().address).status_code == 204
    assert {decode.result()["status"] for decode in decodes} == {"succeeded"}


def test_deleting_a_design_or_an_endpoint_removes_its_deliveries(api, register, server):
    endpoint, design = register(), api.design()
    api.decode(design, y=Y)
    endpoint.ended("delivered")
    api.delete(f"/v1/designs/{design['id']}")
    assert endpoint.log() == []
    api.decode(api.design(), y=Y)
    endpoint.ended("delivered")
    assert api.delete(endpoint.address).status_code == 204
    refusal(api.get(f"{endpoint.address}/deliveries"), 404)
    assert server.lab.sql("SELECT * FROM webhook_attempts") == []


def test_the_secret_is_shown_only_on_registering_and_never_logged(api, receiver, server):
    body, key = {"url": f"{receiver.url}/hooks/a?token=hush"}, {"Idempotency-Key": "once"}
    first, replay = (api.post("/v1/webhooks", json=body, headers=key) for _ in range(2))
    assert first.content == replay.content
    made = first.json()
    secret = made.pop("secret")
    assert api.everything("/v1/webhooks") == [made] == [api.get(first.headers["Location"]).json()]
    api.decode(api.design(), y=Y)
    eventually(lambda: receiver.at("/hooks/a?token=hush"))
    for process in server.lab.processes:
        assert secret not in process.log and "hush" not in process.log


def test_the_examples_of_the_docs_are_taken(api, receiver):
    for example in WEBHOOKS.values():
        made = api.post("/v1/webhooks", json=example["value"] | {"url": f"{receiver.url}/hooks"})
        for change in CHANGES.values():
            changed = api.patch(made.headers["Location"], json=change["value"]).json()
            assert changed["enabled"] == change["value"]["enabled"]


@pytest.mark.slow
def test_deliveries_waiting_or_in_flight_outlive_a_killed_worker(api, register, server):
    killed = threading.Event()
    waiting = register((503, {"Retry-After": "5"}), 200)
    in_flight = register(lambda handler: killed.wait(120), 200)
    api.decode(api.design(), y=Y)
    pending = waiting.attempted()
    eventually(lambda: in_flight.received)
    server.lab.processes[0].close()
    killed.set()
    assert pending["status"] == "pending" and pending["next_attempt_at"]

    start_worker(server.lab)
    for endpoint in (waiting, in_flight):
        delivery = endpoint.ended("delivered")
        ids = [request.headers["webhook-id"] for request in endpoint.received]
        assert len(ids) >= 2 and set(ids) == {delivery["id"]}


def test_a_batch_announces_its_revisions_to_the_endpoints_that_ask(api, register):
    asking, usual = register(events=["batch.updated", "batch.completed"]), register()
    bench = Bench(api).finish({"s1"})
    bench.amend(confirmed={"s2": True})
    eventually(lambda: len(asking.received) == 5)
    events = [request.event for request in asking.received]
    assert {event["data"]["batch_id"] for event in events} == {bench.batch["id"]}
    assert sorted((event["data"]["revision"], event["type"]) for event in events) == [
        (1, "batch.updated"),
        (2, "batch.completed"),
        (2, "batch.updated"),
        (3, "batch.completed"),
        (3, "batch.updated"),
    ]
    assert (len(asking.log()), usual.log()) == (5, [])
