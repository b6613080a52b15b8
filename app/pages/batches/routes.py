from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse

from app.batches import service, store
from app.batches.schemas import Status
from app.batches.service import WaitedFor
from app.core.web.html import page_router, render
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, may, requires
from app.core.web.routing import make_router
from app.core.web.storing import Sender, actor_of
from app.core.web.uploads import reading, reading_in_turn
from app.designs.files.routes import get_worklist
from app.pages.batches import amending, page, plate, report
from app.pages.batches.wording import WORDING
from app.pages.forms import Form
from app.pages.upload import PlateForm

router = make_router("Reports")
pages = page_router()

#: Most plates are decoded within this, and the batch's page then opens at its next step.
_WAIT_S = 4
_PLATE = "/batches/{batch_id}/rounds/{number}/plate"


@router.get(
    "/batches/{batch_id}/report",
    response_class=HTMLResponse,
    summary="Show a batch's report",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_batch_report(
    request: Request,
    batch_id: WaitedFor,
    sample_id: Annotated[str | None, Query(description="Show this sample's result first.")] = None,
) -> Response:
    """Every analyte and round, for a browser or a printer, with a line to sign.

    Until the batch is complete, the page says that it is not final.
    """
    context = report.context(batch_id, sample_id, may(request, Permission.READ))
    return render(request, "batch_report.html", **context)


@pages.get("/batches", dependencies=[requires(Permission.READ)])
def get_batches_page(
    request: Request, paging: Paging, series: str = "", status: Status | None = None
) -> Response:
    found = store.list_batches(paging, series=series, status=status)
    filters = {"series": series, "status": status or ""}
    shown = {"found": found, "filters": filters, "every_series": store.recent_series()}
    return render(request, "batches.html", 200, **WORDING | shown)


@pages.get("/batches/{batch_id}", dependencies=[requires(Permission.READ_DECODE)])
def get_batch_page(request: Request, batch_id: str) -> Response:
    return _batch_page(request, batch_id, Form())


def _batch_page(request: Request, batch_id: str, form: Form) -> Response:
    context = page.context(batch_id, form, may(request, Permission.READ))
    return render(request, "batch.html", form.status, **context)


async def _back_to_batch(request: Request, batch_id: str, form: Form) -> Response:
    if form.refusal:
        return await run_in_threadpool(_batch_page, request, batch_id, form)
    await service.until_decoded(batch_id, _WAIT_S)
    return RedirectResponse(f"/batches/{batch_id}", 303)


@pages.post("/batches/{batch_id}/rounds", dependencies=[requires(Permission.WRITE)])
async def lay_out_round(request: Request, batch_id: str) -> Response:
    form = Form()
    with form.refusing():
        await form.read(request)
        await form.store(request, partial(service.draft_round, batch_id, actor_of(request)))
    return await _back_to_batch(request, batch_id, form)


@pages.post("/batches/{batch_id}/amendments", dependencies=[requires(Permission.WRITE)])
async def amend_batch(request: Request, batch_id: str) -> Response:
    form = Form()
    with form.refusing():
        await form.read(request)
        await form.store(request, partial(amending.draft, batch_id, form, actor_of(request)))
    return await _back_to_batch(request, batch_id, form)


@pages.get(_PLATE, dependencies=[requires(Permission.POST_READOUT)])
def get_plate_form(request: Request, batch_id: str, number: int) -> Response:
    batch, each = service.round_to_post(batch_id, number)
    context = plate.context(batch, each, plate.blank_form(batch, each), None, False)
    return render(request, "batch_plate.html", **context)


@pages.post(_PLATE, dependencies=[requires(Permission.POST_READOUT)])
async def post_plate_form(request: Request, batch_id: str, number: int) -> Response:
    form = PlateForm()
    await form.read(request)
    return await show_or_count(request, batch_id, number, form)


async def show_or_count(request: Request, batch_id: str, number: int, form: PlateForm) -> Response:
    """A plate is stored only when the page that showed it, just so, is sent back."""
    batch, each = await run_in_threadpool(service.round_to_post, batch_id, number)
    form.choose(each.design)
    if "moved" in form.given or "design_id" in form.given:
        await run_in_threadpool(plate.adopt, batch, each, form)
    seen = None
    with form.refusing():
        seen = await reading(partial(plate.preview, batch, each, form, Sender.of(request)))
        if form.value("count") and form.value("seen") == seen.digest:
            draft = partial(seen.draft, batch_id, number, form, Sender.of(request))
            async with reading_in_turn():
                await form.store(request, draft)
            return await _back_to_batch(request, batch_id, form)
    others = may(request, Permission.READ)
    context = await reading(partial(plate.context, batch, each, form, seen, others))
    return render(request, "batch_plate.html", form.status, **context)


# The API's route at an address of the pages, where a refusal is a page.
pages.get("/designs/{design_id}/worklist", dependencies=[requires(Permission.READ)])(get_worklist)
