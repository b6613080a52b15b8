"""Databases that are old, frozen, or behind a pooler."""

import os

import pytest
import sqlalchemy as sa

from app.core.liveness import check_on_checkout
from tests.app import pgbouncer
from tests.app.harness import POSTGRES, refusal
from tests.app.relay import Relay


@pytest.mark.parametrize("command", [["serve", "--port=0"], ["worker"]])
@pytest.mark.slow
def test_an_old_sqlite_stops_a_command_with_the_mend(lab, command):
    (lab.folder / "sitecustomize.py").write_text(
        "import sqlite3\nsqlite3.sqlite_version_info, sqlite3.sqlite_version = (3, 34, 1), '3.34.1'"
    )
    path = os.pathsep.join([str(lab.folder), lab.environment()["PYTHONPATH"]])
    run = lab.run(*command, database_url="", env={"PYTHONPATH": path})
    assert run.returncode == 1
    assert "SQLite 3.34.1" in run.stderr and "3.35" in run.stderr
    assert "POOLWISE_DATABASE_URL" in run.stderr and "Traceback" not in run.stderr
    assert not (lab.folder / "data").exists()


@pytest.mark.skipif(not POSTGRES, reason="needs PostgreSQL")
def test_a_frozen_database_gives_503_until_it_answers_again(lab):
    with Relay(lab.url.host, lab.url.port or 5432) as relay:
        url = lab.url.set(host="127.0.0.1", port=relay.port).render_as_string(hide_password=False)
        api = lab.serve(worker=False, database_url=url).client
        design = api.design()
        relay.flowing.clear()
        refusal(api.get("/readyz"), 503)
        refusal(api.post_readout(design, y=[0] * 4), 503)
        relay.flowing.set()
        assert api.post_readout(design, y=[0] * 4).status_code == 202


@pytest.mark.skipif(not (POSTGRES and pgbouncer.PROGRAM), reason="needs PostgreSQL and PgBouncer")
def test_every_decode_succeeds_behind_a_pooler_in_transaction_mode(lab):
    with pgbouncer.pgbouncer(lab.url) as url:
        server = lab.serve(database_url=url)
        api = server.client
        design = api.design()
        for _ in range(20):
            assert api.decode(design, y=[1, 1, 0, 0])["result"]["defectives"] == ["a"]
        assert server.stop() == 0
    assert "prepared" not in server.log.lower()


@pytest.mark.skipif(not (POSTGRES and pgbouncer.PROGRAM), reason="needs PostgreSQL and PgBouncer")
def test_statements_are_prepared_only_where_no_pooler_stands_between(lab):
    def prepared(url):
        engine = sa.create_engine(sa.make_url(url), poolclass=sa.NullPool)
        sa.event.listen(engine, "checkout", check_on_checkout)
        count = sa.text("SELECT count(*) FROM pg_prepared_statements")
        with engine.connect() as connection:
            return max(connection.scalar(count) for _ in range(10))

    with pgbouncer.pgbouncer(lab.url) as url:
        assert (prepared(lab.url), prepared(url)) == (1, 0)
