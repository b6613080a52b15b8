"""What the check of a request's key costs: `python -m benchmarks.access`.

Requests are passed to the application in this process, with no socket, and timed in CPU time.
The gate's share includes its periodic reading of the keys.
"""

import asyncio
import tempfile
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.auth.gate import Gate
from app.auth.keyring import SETTLE_S
from app.auth.schemas import KeyCreate
from app.auth.store import new_key, save_key
from app.core import db
from app.core.migrate import migrate
from app.core.roles import Role
from app.core.settings import override
from app.main import create_app

KEYS = 100


async def microseconds(app: ASGIApp, key: str, requests: int) -> float:
    headers = [(b"host", b"127.0.0.1:8000"), (b"authorization", f"Bearer {key}".encode())]
    scope = {"type": "http", "method": "GET", "path": "/v1/designs", "query_string": b""}
    scope |= {"headers": headers, "client": ("127.0.0.1", 1)}

    async def receive() -> Message:
        return {"type": "http.request"}

    async def send(message: Message) -> None:
        assert message.get("status", 200) == 200

    await app(dict(scope), receive, send)
    started = time.process_time()
    for _ in range(requests):
        await app(dict(scope), receive, send)
    return (time.process_time() - started) / requests * 1e6


async def nothing(scope: Scope, receive: Receive, send: Send) -> None:
    pass


async def compare(case: str, key: str) -> None:
    gate = await microseconds(Gate(nothing), key, 100_000)
    whole = await microseconds(create_app(), key, 2_000)
    print(f"| {case} | {gate:.1f} µs | {whole:.0f} µs | {gate / whole:.1%} |")


async def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        override(database_url=f"sqlite:///{folder}/poolwise.db")
        migrate()
        print("| Service | The check | An empty `GET /v1/designs` | Share |\n|---|---|---|---|")
        await compare("no keys", "")
        keys = [new_key(KeyCreate(name="LIMS", role=Role.LIMS), None) for _ in range(KEYS)]
        with db.write() as session:
            for key in keys:
                save_key(session, key)
        await asyncio.sleep(SETTLE_S)
        await compare(f"{KEYS} keys", keys[0].key or "")


if __name__ == "__main__":
    asyncio.run(main())
