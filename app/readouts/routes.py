from app.core.schemas import Page
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, requires
from app.core.web.routing import make_router
from app.designs.schemas import DesignId
from app.readouts import store
from app.readouts.schemas import Readout, ReadoutId

router = make_router("Readouts")


@router.get(
    "/designs/{design_id}/readouts",
    summary="List a design's readouts",
    dependencies=[requires(Permission.READ)],
)
def list_readouts(design_id: DesignId, page: Paging) -> Page[Readout]:
    """Newest first."""
    return store.list_readouts(design_id, page)


@router.get(
    "/readouts/{readout_id}",
    summary="Get a readout",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_readout(readout_id: ReadoutId) -> Readout:
    """What each pool read, and how that was called."""
    return store.describe_readout(store.get_readout(readout_id))
