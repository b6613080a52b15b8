"""Checks that the `poolwise` beside this Python serves its pages and decodes a plate.

It then runs the command in its arguments, with POOLWISE_URL set to that service.
"""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx

with socket.create_server(("127.0.0.1", 0)) as listener:
    port = listener.getsockname()[1]
server = subprocess.Popen([Path(sys.executable).with_name("poolwise"), "serve", f"--port={port}"])
try:
    client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False)
    while server.poll() is None:
        try:
            client.get("/readyz").raise_for_status()
            break
        except httpx.ConnectError:
            time.sleep(0.2)
    body = {"n_samples": 96, "prior": {"kind": "independent", "prevalence": 0.01}}
    design = client.post("/v1/designs", json=body).raise_for_status().json()
    lit = [pool["number"] for pool in design["pools"] if "7" in pool["samples"]]
    answer = client.post(
        f"/v1/designs/{design['id']}/readouts?wait=60", json={"positive_pools": lit}
    )
    assert answer.json()["result"]["defectives"] == ["7"], answer.text
    report = answer.headers["Location"] + "/report"
    for page in ("/", "/docs", "/static-offline-docs/swagger-ui-bundle.js", report):
        client.get(page).raise_for_status()
    subprocess.run([Path(sys.executable).with_name("poolwise-client"), "--version"], check=True)
    if command := sys.argv[1:]:
        subprocess.run(command, env=os.environ | {"POOLWISE_URL": str(client.base_url)}, check=True)
finally:
    server.terminate()
assert server.wait(30) == 0
