"""Finds what a new OpenAPI document would break for a client written against an old one."""


def breaks(old, new):
    before, after = _facts(old), _facts(new)
    found = [f"lost: {place}" for place in before if place not in after]
    for place in before.keys() & after.keys():
        was, now = before[place], after[place]
        asked = " request" in place
        if was["types"] - now["types"] or (not asked and now["types"] != was["types"]):
            found.append(f"retyped: {place}")
        if now["values"] and was["values"] - now["values"]:
            found.append(f"lost a value: {place}")
        if not asked and was["required"] and not now["required"]:
            found.append(f"no longer always answered: {place}")
    for place, now in after.items():
        newly = now["required"] and not before.get(place, {}).get("required")
        if newly and " request" in place and now["parent"] in before:
            found.append(f"newly required: {place}")
    return sorted(found)


def _facts(document):
    """By place, such as `GET /v1/designs 200 application/json .items []`, what is found there."""
    facts = {}

    def note(parent, name, required=False):
        place = f"{parent} {name}".strip()
        empty = {"types": set(), "values": set(), "required": False, "parent": parent}
        facts.setdefault(place, empty)["required"] |= required
        return place

    def walk(place, schema):
        if not isinstance(schema, dict):
            return
        if "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        for member in (*schema.get("anyOf", ()), *schema.get("allOf", ())):
            walk(place, member)
        tags = {ref: tag for tag, ref in schema.get("discriminator", {}).get("mapping", {}).items()}
        for member in schema.get("oneOf", ()):
            tag = tags.get(member.get("$ref"))
            walk(note(place, f"<{tag}>") if tag else place, member)
        if "type" in schema:
            facts[place]["types"].add(str(schema["type"]))
        facts[place]["values"].update(
            schema.get("enum", [schema["const"]] if "const" in schema else [])
        )
        for name, field in schema.get("properties", {}).items():
            walk(note(place, f".{name}", name in schema.get("required", ())), field)
        for keyword, name in (("items", "[]"), ("additionalProperties", "{}")):
            if schema.get(keyword):
                walk(note(place, name), schema[keyword])

    def walk_content(place, holder):
        for media_type, content in holder.get("content", {}).items():
            walk(note(place, media_type), content.get("schema"))

    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = note("", f"{method.upper()} {path}")
            note(route, operation["operationId"])
            for parameter in operation.get("parameters", ()):
                name = f"request {parameter['in']} {parameter['name']}"
                walk(note(route, name, parameter.get("required", False)), parameter["schema"])
            if body := operation.get("requestBody"):
                walk_content(note(route, "request body", body.get("required", False)), body)
            for status, answer in operation["responses"].items():
                walk_content(note(route, status), answer)
    return facts
