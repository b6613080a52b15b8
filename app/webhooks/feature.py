from app.feature import Feature
from app.webhooks.delivery import DELIVER, announce
from app.webhooks.models import AttemptRow, DeliveryRow, WebhookRow
from app.webhooks.routes import router
from app.webhooks.settings import WebhookSettings

FEATURE = Feature(
    routers=[router],
    tags=[("Webhooks", "Signed notices to a LIMS that a decode has ended.")],
    models=[WebhookRow, DeliveryRow, AttemptRow],
    settings=[WebhookSettings],
    tasks=[DELIVER],
    on_job_end=[announce],
)
