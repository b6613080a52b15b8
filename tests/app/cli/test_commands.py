"""The commands, as an operator runs them."""

import contextlib
import re
import shutil
import socket
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest
import yaml

from app.cli.setting_checks import warn_of_unused_settings
from tests.app import saboteur
from tests.app.harness import (
    POSTGRES,
    ROOT,
    SMALL,
    Process,
    Server,
    eventually,
    free_port,
    has_ended,
    refusal,
)


def test_the_demo_decodes_its_plate_and_stores_nothing(lab):
    output = lab.run("demo").stdout
    simulated, decoded = re.findall(r"(?:Simulated|Decoded) positives: (.+)", output)
    assert simulated == decoded
    assert list(lab.folder.iterdir()) == []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"max_samples": "many"}, "POOLWISE_MAX_SAMPLES"),
        ({"database_url": "mysql://root:hunter2@127.0.0.1/db"}, "POOLWISE_DATABASE_URL"),
        ({"database_url": "postgresql://root:hunter2@127.0.0.1:{port}/db"}, "cannot be used"),
    ],
)
def test_a_bad_setting_stops_the_command_with_its_cause_and_no_password(lab, settings, cause):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        port = refusing.getsockname()[1]
        run = lab.run("migrate", **{key: text.format(port=port) for key, text in settings.items()})
    assert run.returncode == 1
    assert cause in run.stderr
    assert "Traceback" not in run.stderr and "hunter2" not in run.stderr


def test_a_setting_that_has_no_effect_is_named(monkeypatch, caplog, tmp_path):
    (tmp_path / "poolwise.db").touch()
    monkeypatch.setattr("app.core.settings._loaded", {})
    monkeypatch.setenv("POOLWISE_DATABASE_URI", "postgresql://root:hunter2@127.0.0.1/db")
    monkeypatch.setenv("POOLWISE_API_KEY", "for the client")
    monkeypatch.setenv("POOLWISE_LOG_LEVEL", "INFO")
    monkeypatch.setenv("POOLWISE_DATA_DIR", str(tmp_path))
    monkeypatch.setenv("POOLWISE_DATABASE_URL", "postgresql://127.0.0.1/db")
    warn_of_unused_settings()
    assert "POOLWISE_DATABASE_URI is not a setting" in caplog.text
    assert "did you mean POOLWISE_DATABASE_URL?" in caplog.text
    assert "poolwise.db is not used" in caplog.text
    assert "API_KEY" not in caplog.text and "hunter2" not in caplog.text


def test_a_worker_given_the_wrong_folder_says_so_and_makes_no_database(lab):
    worker = lab.worker(database_url="")
    eventually(lambda: "does not exist" in worker.log)
    assert not (lab.folder / "data").exists()


@pytest.mark.skipif(bool(POSTGRES), reason="is about SQLite")
@pytest.mark.skipif(not shutil.which("sqlite3"), reason="needs the sqlite3 command")
def test_the_documented_backup_copies_a_database_and_fails_where_there_is_none(lab):
    [script] = re.findall(
        r"```sh\n(umask.*?)\n```", (ROOT / "docs/operations.md").read_text(), re.S
    )
    script = "\n".join(line for line in script.splitlines() if "pg_dump" not in line)

    def back_up():
        return subprocess.run(["sh", "-ec", script], env=lab.environment(), cwd=lab.folder)

    (lab.folder / "data").mkdir()
    assert back_up().returncode != 0
    design = lab.serve(worker=False).client.design()
    assert back_up().returncode == 0
    [backup] = lab.folder.glob("backup-*.db")
    assert backup.stat().st_mode & 0o077 == 0
    with contextlib.closing(sqlite3.connect(backup)) as copy:
        assert copy.execute("SELECT id FROM designs").fetchall() == [(design["id"],)]


@pytest.mark.slow
def test_serve_replaces_a_dead_worker_and_stops_cleanly_on_sigterm(lab):
    server = lab.serve(worker_timeout_s=1)
    api = server.client
    design = api.design()
    [first] = eventually(lambda: server.events("worker started"))
    psutil.Process(first["pid"]).kill()
    assert api.decode(design, y=[1, 1, 0, 0])["result"]["defectives"] == ["a"]

    family = psutil.Process(server.popen.pid).children(recursive=True)
    assert server.stop() == 0
    assert server.events("worker stopped")
    eventually(lambda: all(map(has_ended, family)), 10)


def test_a_request_that_computes_on_does_not_outlast_the_grace_period(lab):
    port = free_port()
    settings = {"port": port, "stop_grace_s": 1}
    server = Server(lab, ["serve", "--no-worker"], settings, port, "tests.app.saboteur")
    server.wait_until_up()
    body = {"n_samples": 96, "prior": SMALL["prior"], "matrix": {"seed": saboteur.HANG}}
    with pytest.raises(httpx.ReadTimeout):
        server.client.post("/v1/plans", json=body, timeout=0.2)
    eventually(lambda: server.events("building for ever"))
    assert server.stop() == 0


@pytest.mark.slow
def test_the_compose_files_commands_make_a_service_that_keeps_a_readout_across_a_stop(lab):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    migrate, serve, work = (services[name]["command"] for name in ("migrate", "api", "worker"))
    with ThreadPoolExecutor(2) as threads:
        runs = list(threads.map(lambda _: lab.run(*migrate), range(2)))
    assert [run.returncode for run in runs] == [0, 0], [run.stderr for run in runs]

    port, key = free_port(), "k" * 32
    serve = [word.replace("0.0.0.0", "127.0.0.1") for word in serve]
    server = Server(lab, serve, {"port": port, "first_key": key}, port)
    server.wait_until_up()
    api = server.client
    assert api.get("/readyz").status_code == 200
    api.headers["Authorization"] = f"Bearer {key}"
    design = api.design()

    [(revision,)] = lab.sql("SELECT version_num FROM alembic_version")
    lab.sql("UPDATE alembic_version SET version_num = 'later'")
    assert "a later release" in refusal(api.get("/readyz"), 503)["detail"]
    assert api.get("/healthz").status_code == 200
    assert "a later release" in lab.run(*migrate).stderr
    lab.sql("UPDATE alembic_version SET version_num = :revision", revision=revision)

    # A request that is held for its result gets its 202 when the server is told to stop.
    with ThreadPoolExecutor(1) as threads:
        held = threads.submit(api.post_readout, design, y=[1, 1, 0, 0], wait=60)
        eventually(lambda: lab.sql("SELECT 1 FROM jobs"))
        assert server.stop() == 0
        assert (held.result().status_code, held.result().json()["status"]) == (202, "queued")
    with pytest.raises(httpx.TransportError):
        api.get("/healthz")
    Process(lab, work, {})
    eventually(lambda: lab.sql("SELECT status FROM jobs") == [("succeeded",)], 300)
