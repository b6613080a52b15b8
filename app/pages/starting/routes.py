"""One address for every step. Nothing is stored before the last, so the form carries it all."""

from functools import partial
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from app.batches import service, store
from app.core.web.html import page_router, render
from app.core.web.permissions import Permission, requires
from app.core.web.storing import Draft, actor_of
from app.core.web.uploads import reading
from app.labfiles.manifests.model import Manifest
from app.pages.batches.wording import WORDING
from app.pages.forms import Form
from app.pages.starting import manifest, options, questions

pages = page_router()


@pages.get("/start", dependencies=[requires(Permission.WRITE)])
def get_start(request: Request) -> Response:
    return render(request, "start.html", **_asking(Form(), None))


@pages.post("/start", dependencies=[requires(Permission.WRITE)])
async def post_start(request: Request) -> Response:
    form, listed = Form(), None
    with form.refusing():
        await form.read(request)
        listed = await reading(partial(manifest.read, form))
        step, seen = form.value("step"), form.value("seen") == manifest.digest(listed)
        if seen and form.value("choice"):
            batch_id = await form.store(request, partial(_draft, form, listed, actor_of(request)))
            return RedirectResponse(f"/batches/{batch_id}", 303)
        if seen and step == "compare":
            return await run_in_threadpool(_compare, request, form, listed)
        if step == "fill" or "rounds" not in form.given:
            series = form.value("series" if step == "fill" else "of_series")
            await run_in_threadpool(questions.fill_in, form, listed, series)
    return render(
        request, "start.html", form.status, **await reading(lambda: _asking(form, listed))
    )


def _asking(form: Form, listed: Manifest | None) -> dict[str, Any]:
    last = None
    with form.refusing():
        last = questions.last_batch(form)
    return WORDING | {
        "form": form,
        "manifest": None,
        "reader_options": manifest.options(form),
        "every_series": store.recent_series(),
        "last": last,
        "n_rows": questions.rows_to_show(form),
        **(manifest.understood(listed) if listed else {}),
    }


def _compare(request: Request, form: Form, listed: Manifest) -> Response:
    compared = options.compared(questions.body_of(form, listed))
    return render(request, "start_options.html", form=form, **WORDING, **compared)


def _draft(form: Form, listed: Manifest, actor: str | None) -> Draft:
    body, choice = questions.body_of(form, listed), form.value("choice")
    if choice == "last":
        return service.draft_batch(options.as_last_time(body, questions.last_batch(form)), actor)
    return service.draft_batch(options.chosen(body, choice), actor)
