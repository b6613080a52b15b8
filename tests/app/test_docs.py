"""The OpenAPI document, /docs and the README say what is so."""

import ast
import json
import re
import shutil
import subprocess

import pytest

from app.cli.setting_checks import NAMES
from app.core.web.permissions import Requirement
from app.features import FEATURES
from app.readouts.examples import POSITIVE_POOLS
from poolwise_client.severities import MENDS
from tests.app import warning_table
from tests.app.harness import ROOT


@pytest.fixture(scope="module")
def operations(api):
    """Each method, path and operation, in the order of /docs."""
    document = api.get("/openapi.json").json()
    return [
        (method.upper(), path, operation)
        for tag in document["tags"]
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
        if operation["tags"] == [tag["name"]]
    ]


def examples_of(operation):
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
        for example in content.get("examples", {}).values():
            yield media_type, example["value"]


def test_every_route_declares_one_permission_and_is_in_a_section_of_the_docs(operations):
    routes = [
        route for feature in FEATURES for router in feature.routers for route in router.routes
    ]
    for route in routes:
        needs = [item for item in route.dependencies if isinstance(item.dependency, Requirement)]
        assert len(needs) == 1, route.path
    assert len(operations) == sum(route.include_in_schema for route in routes)


def test_every_route_has_a_description_typed_answers_and_examples(operations):
    for method, path, operation in operations:
        assert operation["summary"] and operation["description"], (method, path)
        assert ("requestBody" in operation) == any(examples_of(operation)), (method, path)
        for status, answer in operation["responses"].items():
            if status >= "400":
                assert list(answer["content"]) == ["application/problem+json"], (path, status)
            elif status != "204":
                assert all(content["schema"] for content in answer["content"].values()), path


def test_the_docs_page_loads_nothing_from_elsewhere(api):
    page = api.get("/docs").text
    assert "://" not in page
    assets = re.findall(r'(?:href|src)="([^"]+)"', page)
    assert assets and all(api.get(asset).status_code == 200 for asset in assets)


def test_the_examples_work_in_order_and_end_in_a_decoded_plate(api, operations):
    ids = {}
    waited = {"wait": 60}
    for method, path, operation in operations:
        # Keys and webhooks need the operator's settings, and have tests of their own.
        if operation["tags"][0] in ("Keys", "Webhooks") or path.endswith("/cancel"):
            continue
        for media_type, value in list(examples_of(operation)) or [(None, None)]:
            if isinstance(value, dict) and "design_id" in value:
                value = value | {"design_id": ids["design_id"]}
            required = [
                p for p in operation.get("parameters", ()) if p["required"] and p["in"] == "query"
            ]
            response = api.request(
                method,
                path.format(**ids),
                params={p["name"]: p["schema"]["examples"][0] for p in required},
                content=json.dumps(value) if isinstance(value, dict) else value,
                headers={"Content-Type": media_type} if media_type else None,
            )
            assert response.is_success, (method, path, response.text)
            if not ids:
                ids["design_id"] = response.json()["id"]
                pools = response.json()["pools"]
                lit = [pool["number"] for pool in pools if {"17", "60"} & set(pool["samples"])]
                assert lit == POSITIVE_POOLS
            elif path == "/v1/batches" and method == "POST":
                ids = {"batch_id": response.json()["id"], "number": 1} | ids
            elif response.status_code == 202 and "batches" in path:
                batch = api.get(response.headers["Location"], params=waited).json()
                assert batch["status"] != "held" and batch["counts"]["negative"] >= 79, value
            elif response.status_code == 202 and "readouts" in path:
                decode = api.succeeded(response)
                assert decode["result"]["defectives"] == ["17", "60"], value
                ids |= {"decode_id": decode["id"], "readout_id": decode["readout_id"]}
            elif response.status_code == 202:
                name = "search_id" if "search" in path else "simulation_id"
                ids[name] = response.json()["id"]
                api.post(response.headers["Location"] + "/cancel")


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_readmes_curl_commands_print_what_it_shows(server):
    blocks = re.findall(r"```(\w*)\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    at = next(at for at, (_, text) in enumerate(blocks) if "curl" in text)
    commands = blocks[at][1].replace("localhost:8000", f"127.0.0.1:{server.port}")
    run = subprocess.run(
        ["sh", "-e", "-c", commands],
        capture_output=True,
        text=True,
        check=True,
        env=server.lab.environment(env={"no_proxy": "*"}),
    )
    assert run.stdout.splitlines() == blocks[at + 1][1].splitlines()


def test_every_setting_is_in_the_docs():
    pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    names = [f"POOLWISE_{name.upper()}" for name in NAMES]
    assert [name for name in names if name not in pages] == []


def warning_codes():
    """The first item of each call that makes a warning, and of each pair that stands for one."""
    for path in [*ROOT.glob("app/**/*.py"), *ROOT.glob("gt/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text())):
            first = None
            if isinstance(node, ast.Call):
                if re.search(r"(Notice|warn|on_pools|on_samples)$", ast.unparse(node.func)):
                    codes = [each.value for each in node.keywords if each.arg == "code"]
                    first = next(iter([*node.args, *codes]), None)
            elif isinstance(node, ast.Return) and path.name == "values.py":
                pair = node.value.elts[-1] if isinstance(node.value, ast.Tuple) else None
                first = pair.elts[0] if isinstance(pair, ast.Tuple) else None
            if isinstance(first, ast.Constant):
                yield first.value


def test_every_warning_has_its_severity_and_the_docs_give_them_all():
    codes, registered = set(warning_codes()), [code for own in MENDS.values() for code in own]
    assert {"plate_rejected", "blank_ct", "reopened", "rows_left_out", "tie"} <= codes
    assert sorted(codes.difference(registered)) == [] and len(registered) == len(set(registered))
    assert warning_table.PAGE.read_text().endswith(warning_table.table())
