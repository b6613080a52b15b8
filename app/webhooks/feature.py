from app.core.feature import Feature
from app.webhooks.models import AttemptRow, DeliveryRow, WebhookRow
from app.webhooks.routes import router
from app.webhooks.settings import WebhookSettings
from app.webhooks.work import DELIVER, announce

FEATURE = Feature(
    routers=[router],
    models=[WebhookRow, DeliveryRow, AttemptRow],
    settings=[WebhookSettings],
    tasks=[DELIVER],
    on_job_end=[announce],
)
