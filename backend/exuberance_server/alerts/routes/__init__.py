"""The alerts' routes, and their page."""

from fastapi import APIRouter, Request
from fastapi.responses import Response

from exuberance_server.alerts.routes import channels, deliveries, inbox, rules, silences
from exuberance_server.web.templates import templates

router = APIRouter(tags=["alerts"])
for part in (rules, inbox, silences, channels, deliveries):
    router.include_router(part.router, prefix="/alerts")

pages = APIRouter(include_in_schema=False)


@pages.get("/alerts")
def alerts_page(request: Request) -> Response:
    return templates.TemplateResponse(request, "alerts.html")
