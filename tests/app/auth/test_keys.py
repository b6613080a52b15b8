"""From no key to the first, and `poolwise keys`."""

import asyncio
import time

import pytest
import sqlalchemy as sa

from app.auth.keyring import MAX_AGE_S, Keyring, Keys
from app.auth.settings import AuthSettings
from app.core.errors import StartupError
from tests.app.harness import SMALL, refusal

STRANGE = [
    {"Host": "a.example"},
    {"Host": "localhost.a.example"},
    {"Host": "127.0.0.1.a.example:8000"},
    {"Host": "localhost:1@a.example"},
    {"Origin": "http://a.example"},
    {"Origin": "http://127.0.0.1:1"},
    {"Origin": "null"},
    {"Sec-Fetch-Site": "cross-site"},
    {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    {"X-Forwarded-For": "192.0.2.7"},
    {"Forwarded": "for=192.0.2.7"},
]


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.mark.parametrize("marks", STRANGE, ids=str)
def test_with_no_key_strangers_are_refused_and_told_how_to_make_one(api, marks):
    posted = api.post("/v1/designs", json=SMALL, headers=marks)
    for response in (posted, *(api.get(path, headers=marks) for path in ("/", "/healthz"))):
        assert "poolwise keys create" in refusal(response, 403)["detail"]


def test_with_no_key_this_machines_programs_and_pages_are_served(server, api):
    for marks in (
        {"Host": f"LOCALHOST:{server.port}"},
        {"Host": f"[::1]:{server.port}"},
        {"Origin": server.url},
        {"Origin": server.url, "Sec-Fetch-Site": "same-origin"},
        bearer("a key of some other service"),
    ):
        assert api.post("/v1/plans", json=SMALL, headers=marks).status_code == 200
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}
    assert api.get("/docs", headers=link).status_code == 200
    assert api.get("/login").headers["Location"] == "/"


def test_the_first_key_cannot_be_made_over_http(api):
    response = api.post("/v1/keys", json={"name": "mine", "role": "admin"})
    assert "poolwise keys create" in refusal(response, 409)["detail"]
    assert api.everything("/v1/keys") == []


@pytest.mark.slow
def test_the_commands_keys_close_every_running_process_and_none_reopens_it(lab):
    clients = [lab.serve(worker=False).client for _ in range(2)]

    def statuses(headers=None):
        return [client.get("/v1/designs", headers=headers).status_code for client in clients]

    earlier = clients[0].post_readout(clients[0].design(), y=[0] * 4).headers["Location"]
    assert statuses() == [200, 200]
    made = lab.run("keys", "create", "--name", "[b]ench 2", "--role", "admin")
    [key] = made.stdout.splitlines()
    assert statuses() == [401, 401]
    assert statuses(bearer(key)) == [200, 200]
    assert clients[0].get("/healthz", headers={"Host": "a.example"}).status_code == 200

    body = {"name": "[b]ench 2", "role": "reader"}
    namesake = clients[0].post("/v1/keys", json=body, headers=bearer(key)).json()
    assert "2 keys have that name" in lab.run("keys", "revoke", "[b]ench 2").stderr
    refusal(clients[1].get(earlier, headers=bearer(namesake["key"])), 403)
    clients[0].post(f"/v1/keys/{namesake['id']}/revoke", headers=bearer(key))
    assert statuses(bearer(namesake["key"])) == [401, 401]

    assert "stays closed" in lab.run("keys", "revoke", key).stderr
    assert statuses() == statuses(bearer(key)) == [401, 401]
    _, line, _ = lab.run("keys", "list").stdout.splitlines()
    key_id, role, ends_with, created_at, revoked_at, name = line.split(maxsplit=5)
    assert (role, ends_with, name) == ("admin", key[-4:], "[b]ench 2")
    assert key_id in made.stderr and created_at <= revoked_at

    # Nor does a restart, or a first key from the environment.
    restarted = lab.serve(worker=False, first_key="k" * 20)
    clients[:] = [restarted.client]
    assert statuses() == statuses(bearer("k" * 20)) == [401]
    assert "POOLWISE_FIRST_KEY is ignored" in restarted.log


def test_it_will_not_listen_beyond_loopback_without_a_key(lab):
    refused = lab.run("serve", "--host", "0.0.0.0", "--port", 0, "--no-worker")
    assert refused.returncode == 1
    assert "poolwise keys create" in refused.stderr and "POOLWISE_FIRST_KEY" in refused.stderr


def test_a_key_made_in_a_folder_with_no_database_says_that_it_is_a_new_one(lab):
    made = lab.run("keys", "create", "--name", "bench", "--role", "admin", database_url="")
    assert made.returncode == 0 and "a new one is made" in made.stderr


def test_a_weak_first_key_is_refused_without_being_shown(monkeypatch):
    monkeypatch.setenv("POOLWISE_FIRST_KEY", "hunter2")
    monkeypatch.setattr("app.core.settings._loaded", {})
    with pytest.raises(StartupError, match="POOLWISE_FIRST_KEY") as refused:
        AuthSettings.get()
    assert "hunter2" not in str(refused.value)


class CountingKeyring(Keyring):
    reads, down = 0, False

    def read(self):
        self.reads += 1
        if self.down:
            raise sa.exc.OperationalError("", None, OSError())
        self.latest = Keys(time.monotonic(), required=True, callers={})
        return self.latest


def test_concurrent_requests_share_one_reading_of_the_keys_and_never_use_a_stale_one():
    keyring = CountingKeyring()

    async def requests():
        asking = (keyring.current() for _ in range(50))
        return await asyncio.gather(*asking, return_exceptions=True)

    assert asyncio.run(requests()) == [keyring.latest] * 50
    assert keyring.reads == 1
    time.sleep(MAX_AGE_S)
    keyring.down = True
    assert {type(outcome) for outcome in asyncio.run(requests())} == {sa.exc.OperationalError}
