"""The manifest that was dropped in or pasted, and what was understood of it."""

import hashlib
import json
from collections import Counter
from typing import Any

from app.batches import store
from app.core.errors import Invalid
from app.core.web.paging import PageRequest
from app.designs.files.schemas import ManifestQuery
from app.labfiles.manifests import ManifestOptions, read_manifest
from app.labfiles.manifests.model import Manifest
from app.pages.choices import Option, given_options, options_of
from app.pages.forms import Form, validated

#: At each end of the list.
_ROWS_SHOWN = 4
_USUAL = ("header", "id_column", "group_column", "plate_column", "well_column")


def _content(form: Form) -> bytes:
    return form.uploads[0].content if form.files else form.value("ids").encode("utf-8-sig")


def read(form: Form) -> Manifest:
    """Raises `FileError`."""
    if len(form.files) + ("ids" in form.given) != 1:
        form.files = []
        raise Invalid("Choose one manifest's file, or paste the ids, but not both.", "/file")
    asked = validated(ManifestQuery, given_options(ManifestQuery, form))
    return read_manifest(_content(form), asked.to(ManifestOptions))


def digest(manifest: Manifest) -> str:
    return hashlib.sha256(json.dumps(manifest.samples).encode()).hexdigest()


def group_sizes(manifest: Manifest) -> list[int]:
    """Empty unless some samples share a group."""
    sizes = list(Counter(sample.group for sample in manifest.samples if sample.group).values())
    return sizes if max(sizes, default=0) > 1 else []


def options(form: Form) -> list[Option]:
    """The one that a refusal names comes first."""
    found = options_of(ManifestQuery, {*_USUAL, *form.given, form.fault}, form, _content(form))
    return sorted(found, key=lambda option: option.name != form.fault)


def understood(manifest: Manifest) -> dict[str, Any]:
    samples = manifest.samples
    numbered = list(enumerate(samples, 1))
    short = len(samples) <= 2 * _ROWS_SHOWN + 1
    alike = store.list_batches(PageRequest(5), sample_id=samples[0].id).items
    return {
        "manifest": manifest,
        "digest": digest(manifest),
        "ends": [numbered] if short else [numbered[:_ROWS_SHOWN], numbered[-_ROWS_SHOWN:]],
        "group_sizes": group_sizes(manifest),
        "racks": len({sample.plate for sample in samples} - {None}),
        "placed": sum(sample.well is not None for sample in samples),
        "begun": [batch for batch in alike if batch.status != "complete"],
    }
