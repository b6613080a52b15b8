from starlette.middleware import Middleware

from app.auth import pages, routes
from app.auth.gate import Gate
from app.auth.models import KeyRow, LoginRow
from app.auth.settings import AuthSettings
from app.auth.startup import refuse_network_without_key, store_first_key
from app.core.feature import Feature

FEATURE = Feature(
    routers=[routes.router, pages.router],
    models=[KeyRow, LoginRow],
    settings=[AuthSettings],
    middleware=[Middleware(Gate)],
    before_serving=[store_first_key, refuse_network_without_key],
)
