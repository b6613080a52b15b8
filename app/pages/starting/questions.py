"""The plain questions: their first answers, and the batch's body that answers come to."""

import hashlib
import math
from itertools import count
from typing import Any

import gt.rounds
from app.batches import store
from app.batches.analytes import compile_analyte
from app.batches.schemas import DEFAULT_ANALYTE, MAX_ANALYTES, Analyte, RecentPrior
from app.batches.store import StoredBatch
from app.core import db
from app.core.errors import Invalid, NotFound
from app.core.web.paging import PageRequest
from app.designs.schemas import Sample
from app.labfiles.manifests.model import Manifest
from app.labfiles.messages import quote
from app.pages.batches.plate import last_sources
from app.pages.forms import Form
from app.pages.starting.manifest import group_sizes

_FEWEST_ROWS = 3
_OF_A_ROW = ("analyte", "targets", "prevalence", "loinc")
#: What the pages do not ask, and a series keeps.
_POLICY = {"confirm_positives", "min_sensitivity", "transfer_cost"}


def fill_in(form: Form, manifest: Manifest, series: str) -> None:
    """With the series' last settings, or else the usual ones."""
    answers: dict[str, object] = {"households": "yes", "assay": "ct", "rounds": 2, "wells": 96}
    if series:
        latest = store.list_batches(PageRequest(1), series=series).items
        if not latest:
            raise Invalid(f"The series {quote(series)} has no batch to fill in from.", "/series")
        answers = _answers_of(store.get_batch(latest[0].id))
    if not group_sizes(manifest):
        answers.pop("households")
    rows = {f"{field}_{at}" for field in _OF_A_ROW for at in range(MAX_ANALYTES)}
    kept = {name: values for name, values in form.given.items() if name not in {*rows, *answers}}
    form.given = kept | {name: [str(said)] for name, said in answers.items() if said is not None}


def _answers_of(batch: StoredBatch) -> dict[str, object]:
    design, analytes = batch.state.cohort.document, batch.document.analytes
    sources, assays = last_sources(batch), [each.assay for each in analytes.values()]
    reading = dict(design.reading) | next(iter(sources.values()), {}).get("options", {})
    percents = [f"{100 * _guess(each, design.samples):.3g}" for each in analytes.values()]
    answers: dict[str, object] = {
        "like": batch.id,
        "series": batch.row.series,
        "prevalence": percents[0],
        "households": "yes" if any(sample.group for sample in design.samples) else "no",
        "assay": "ct" if any(assay.ct for assay in assays) else "sign",
        "rounds": batch.document.max_rounds,
        "wells": design.plate.wells,
        "controls": "yes" if any(dict(design.plate.controls).values()) else "no",
        "positive_controls": " ".join(design.plate.controls.positive),
        "negative_controls": " ".join(design.plate.controls.negative),
        "release": batch.document.release,
        "max_pool_size": batch.document.max_pool_size,
        **{name: reading[name] for name in ("ct_cutoff", "threshold", "internal_control")},
    }
    for rate in ("sensitivity", "specificity"):
        rates = {getattr(assay, rate) for assay in assays}
        answers[rate] = f"{100 * rates.pop():.10g}" if len(rates) == 1 else None
    for at, (name, each) in enumerate(analytes.items()):
        used = sources.get(name, {}).get("options", {}).get("target")
        answers |= {
            f"analyte_{at}": None if list(analytes) == [DEFAULT_ANALYTE] else name,
            f"targets_{at}": ", ".join(used or each.targets or design.reading.targets),
            f"prevalence_{at}": None if percents[at] == percents[0] else percents[at],
            f"loinc_{at}": each.loinc_code,
        }
    return answers


def _guess(analyte: Analyte, samples: list[Sample]) -> float:
    if isinstance(analyte.prior, RecentPrior):
        return analyte.prior.prevalence
    return float(compile_analyte(analyte, samples).prior.marginals.mean())


def last_batch(form: Form) -> StoredBatch | None:
    """The one that the answers were filled in from."""
    try:
        return store.get_batch(form.value("like")) if form.value("like") else None
    except NotFound:
        del form.given["like"]
        raise Invalid("The batch that these settings came from is gone. Check them.") from None


def _rows(form: Form) -> list[int]:
    rows = range(MAX_ANALYTES)
    return [at for at in rows if any(form.value(f"{field}_{at}") for field in _OF_A_ROW)]


def rows_to_show(form: Form) -> int:
    spare = _FEWEST_ROWS if form.value("step") == "rows" else 0
    return min(max(_FEWEST_ROWS, max(_rows(form), default=-1) + 1) + spare, MAX_ANALYTES)


def body_of(form: Form, manifest: Manifest) -> dict[str, Any]:
    last, grouped = last_batch(form), form.value("households") != "no"
    samples = [
        sample._asdict() | ({} if grouped else {"group": None}) for sample in manifest.samples
    ]
    body = _unasked(last) if last else {"matrix": {}, "plate": {}, "reading": {}}
    # The options must be simulated again just so, and no two batches may share their pools.
    seed = int(hashlib.sha256(form.submission.encode()).hexdigest()[:7], 16)
    body["matrix"] |= {"seed": seed, "max_pool_size": _number(form, "max_pool_size")}
    named = {role: form.words(f"{role}_controls") for role in ("positive", "negative")}
    controls = None if form.value("controls") == "no" else named if any(named.values()) else "auto"
    body["plate"] |= {"wells": _number(form, "wells") or 96, "controls": controls}
    body["reading"] |= {name: _number(form, name) for name in ("ct_cutoff", "threshold")}
    body["reading"]["internal_control"] = form.value("internal_control") or None
    if form.value("assay") == "ct" and body["reading"]["threshold"] is not None:
        raise Invalid("A threshold is for signals. A qPCR assay takes a Ct cutoff.", "/threshold")
    return body | {
        "name": form.value("name") or _free_name(form.value("series")),
        "series": form.value("series") or None,
        "samples": samples,
        "max_rounds": _number(form, "rounds"),
        "release": form.value("release") or "as_cleared",
        "analytes": _analytes(form, last, grouped and bool(group_sizes(manifest))),
    }


def _unasked(last: StoredBatch) -> dict[str, Any]:
    design = last.state.cohort.document
    return last.document.model_dump(include=_POLICY) | {
        "matrix": last.document.model_dump(include={"max_pools_per_sample"}),
        "plate": design.plate.model_dump(include={"order", "skip"}),
        "reading": design.reading.model_dump(include={"internal_control_cutoff"}),
    }


def _free_name(series: str) -> str:
    """Two batches of one name are easily mistaken for each other."""
    stem = f"{series[:170] or 'Batch'}, {db.now():%Y-%m-%d}"
    names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
    return next(name for name in names if not store.list_batches(PageRequest(1), name=name).items)


def _analytes(form: Form, last: StoredBatch | None, grouped: bool) -> dict[str, Any]:
    rows, analytes = _rows(form) or [0], {}
    before = last.document.analytes if last else {}
    kept_wells = form.words("positive_controls") if form.value("controls") != "no" else []
    for at in rows:
        name = form.value(f"analyte_{at}") or (DEFAULT_ANALYTE if len(rows) == 1 else "")
        if not name or name in analytes:
            raise Invalid("Give each analyte a name of its own.", f"/analyte_{at}")
        own = f"prevalence_{at}" if form.value(f"prevalence_{at}") else "prevalence"
        own_wells = before[name].positive_controls if name in before else []
        analytes[name] = {
            "targets": list(filter(None, map(str.strip, form.value(f"targets_{at}").split(",")))),
            "prior": _prior(_share(form, own), bool(form.value("series")), grouped),
            "assay": _assay(form, before.get(name)),
            "loinc_code": form.value(f"loinc_{at}") or None,
            "positive_controls": [well for well in own_wells if well in kept_wells],
        }
    if len({frozenset(each["targets"] or [name]) for name, each in analytes.items()}) < len(rows):
        raise Invalid("Two analytes have the same targets. Give each its own.", "/targets_0")
    return analytes


def _prior(prevalence: float, learns: bool, grouped: bool) -> dict[str, Any]:
    if learns or not grouped:
        return {"kind": "recent" if learns else "independent", "prevalence": prevalence}
    # As a series assumes, until it has learned better.
    attack = max(gt.rounds.Learned(prevalence).attack_rate, prevalence)
    return {"kind": "groups", "group_rate": prevalence / attack, "attack_rate": attack}


def _assay(form: Form, before: Analyte | None) -> dict[str, Any]:
    """A Ct model that the lab has fitted goes on to the series' next batch."""
    assay = before.assay.model_dump() if before else {}
    rates = (rate for rate in ("sensitivity", "specificity") if form.value(rate))
    assay |= {rate: _share(form, rate) for rate in rates}
    return assay | {"ct": assay.get("ct", {}) if form.value("assay") == "ct" else None}


def _number(form: Form, name: str) -> float | None:
    if not form.value(name):
        return None
    try:
        number = float(form.value(name))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Invalid(f"{quote(form.value(name))} is not a number.", f"/{name}")
    return int(number) if number.is_integer() else number


def _share(form: Form, name: str) -> float:
    percent = _number(form, name)
    if percent is None or not 0 < percent <= 100:
        what = "how common positives are" if name.startswith("prevalence") else f"the {name}"
        raise Invalid(f"Give {what} as a percentage above 0, and at most 100.", f"/{name}")
    return round(percent / 100, 12)
