"""A load generator that takes little of the processor that it shares with the service."""

import asyncio
import time
from collections import Counter


async def _client(port, requests, statuses):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    for request in requests:
        writer.write(request)
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        length = head.partition(b"content-length:")[2].partition(b"\r\n")[0]
        await reader.readexactly(int(length))
        statuses[int(head[9:12])] += 1
    writer.close()


def post_all(port, path, bodies, key, clients=16):
    """Post each body once, over `clients` connections. Gives the seconds and the statuses."""
    head = (
        f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nAuthorization: Bearer {key}\r\n"
        "Content-Type: application/json\r\nContent-Length: %d\r\n\r\n"
    ).encode()
    requests = iter([head % len(body) + body for body in bodies])
    statuses = Counter()

    async def run():
        await asyncio.gather(*(_client(port, requests, statuses) for _ in range(clients)))

    started = time.perf_counter()
    asyncio.run(run())
    return time.perf_counter() - started, statuses
