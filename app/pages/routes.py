from functools import partial
from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, RedirectResponse

from app.core.jobs import waiting
from app.core.web.html import page_router, render
from app.core.web.paging import Paging
from app.core.web.periods import Period
from app.core.web.permissions import Permission, may, requires
from app.core.web.routing import make_router
from app.core.web.uploads import reading
from app.decodes.service import WaitedFor
from app.designs.schemas import DesignId
from app.designs.store import get_design
from app.figures.schemas import By
from app.pages import home, over_time, result, sample, sheet, upload
from app.pages.batches.routes import show_or_count

router = make_router("Reports")
pages = page_router()

#: Most plates are decoded within this, and their page then opens complete.
_UPLOAD_WAIT_S = 3


@router.get(
    "/decodes/{decode_id}/report",
    response_class=HTMLResponse,
    summary="Show a decode as a page",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_report(
    request: Request,
    decode: WaitedFor,
    sample_id: Annotated[str | None, Query(description="Show this sample's call first.")] = None,
    plate: Annotated[int | None, Query(ge=1, description="Draw this plate alone.")] = None,
) -> Response:
    """The calls, the plate, the probabilities and the warnings, for a browser or a printer.

    Until the decode ends, the page says so and reloads itself.
    """
    context = result.context(decode, sample_id, plate)
    return render(request, "result.html", **context)


@router.get(
    "/designs/{design_id}/sheet",
    response_class=HTMLResponse,
    summary="Show the bench sheet",
    dependencies=[requires(Permission.READ)],
)
def get_sheet(
    request: Request, design_id: DesignId, asked: Annotated[sheet.SheetQuery, Query()]
) -> Response:
    """A page to print for pooling by hand, with a box to tick for each transfer."""
    return render(request, "sheet.html", **sheet.context(get_design(design_id), asked))


@pages.get("/", dependencies=[requires(Permission.ANY_KEY)])
def get_home(
    request: Request, paging: Paging, design_id: str = "", sample_id: str = "", batch: str = ""
) -> Response:
    if not may(request, Permission.READ):
        return render(request, "home_of_reader.html", **home.of_reader(batch))
    if sample_id.strip():
        return render(request, "sample.html", **sample.context(sample_id, paging.cursor))
    return render(request, "home.html", **home.context(design_id, paging.cursor))


@pages.get("/over-time", dependencies=[requires(Permission.READ)])
def get_over_time(
    request: Request, period: Period, series: str = "", analyte: str = "", by: By = "day"
) -> Response:
    start, end = period
    days = {name: request.query_params.get(name, "")[:10] for name in ("from", "to")}
    if "from" not in request.query_params and not end:
        start = over_time.usual_start()
        days["from"] = start.date().isoformat()
    context = over_time.context(series, analyte, by, start, end)
    asked = {"series": series, "analyte": analyte, "by": by} | days
    return render(request, "over_time.html", asked=asked, **context)


@pages.post("/upload", dependencies=[requires(Permission.POST_READOUT)])
async def upload_plate(request: Request) -> Response:
    """Leads to the result page, or shows the refusal above the form."""
    form, design = upload.PlateForm(), None
    with form.refusing():
        await form.read(request)
        design, in_batch = await run_in_threadpool(upload.destination, form)
        if in_batch:
            return await show_or_count(request, *in_batch, form)
        decode_id = await upload.store_readout(request, form, design)
        await waiting.until_ended(decode_id, _UPLOAD_WAIT_S)
        return RedirectResponse(f"/v1/decodes/{decode_id}/report", 303)
    if design:
        await reading(partial(form.offer_choices, design))
    # No list is shown here: a key that may post need not be one that may read.
    return render(request, "upload.html", form.status, form=form)
