"""Completes the OpenAPI document with what routes share."""

from typing import Any

from app.core.web.problems import ProblemDocument, problems

_WAITS = {
    "wait": {"summary": "Wait for the result", "value": 60},
    "now": {"summary": "Answer at once", "value": 0},
}


def complete(document: dict[str, Any]) -> None:
    _add_problems(document)
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if parameter["name"] == "wait":
                    # "Try it out" fills in a default before an example, and would not wait.
                    parameter["schema"].pop("default", None)
                    parameter["examples"] = _WAITS


def _add_problems(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    problem = ProblemDocument.model_json_schema(
        ref_template="#/components/schemas/{model}", mode="serialization"
    )
    schemas.update(problem.pop("$defs"), ProblemDocument=problem)
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)

    for path, operations in document["paths"].items():
        for operation in operations.values():
            statuses = [403]
            if path.startswith("/v1/") or "422" in operation["responses"]:
                statuses += [401, 422, 503]
            if "{" in path:
                statuses += [404]
            if "requestBody" in operation:
                statuses += [400, 413, 415]
            shared = {str(status): answer for status, answer in problems(*statuses).items()}
            operation["responses"] = dict(sorted({**operation["responses"], **shared}.items()))
