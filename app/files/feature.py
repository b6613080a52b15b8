from app.feature import Feature
from app.files.models import ReadoutFileRow
from app.files.routes import router

FEATURE = Feature(
    routers=[router],
    tags=[("Files", "Instrument exports, manifests and matrices in; worklists out.")],
    models=[ReadoutFileRow],
)
