"""The reports and workbooks of a site's plans over HTTP: read-only, and nothing else of its folder."""

import os
import re
from base64 import b64encode
from hmac import compare_digest
from http import HTTPStatus
from pathlib import Path
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from fmsplan.flows.server.served import ServedSite

REPORT, WORKBOOK = "report.html", "plan.xlsx"
# Tells a run, which is another process, at which address its site's reports are offered.
ADDRESS_VARIABLE = "FMSPLAN_REPORTS_URL"

_PLAN_FOLDER = re.compile(r"plans/\w[\w+-]*/r\d+|what-if/\d+")
_HEADERS = {
    # A report shares its origin with Prefect's UI, and must not reach the password that the UI keeps.
    "Content-Security-Policy": "sandbox allow-scripts allow-modals allow-downloads",
    "Cache-Control": "private, no-cache",
    "X-Content-Type-Options": "nosniff",
}


def links(site: ServedSite, plan: Path) -> dict[str, str]:
    """The addresses of a plan's "report" and "workbook", if anything offers them."""
    if not (address := os.environ.get(ADDRESS_VARIABLE)):
        return {}
    path = quote(f"/reports/{site.name}/{plan.relative_to(site.folder).as_posix()}")
    folder = address.rstrip("/") + path
    return {"report": f"{folder}/{REPORT}", "workbook": f"{folder}/{WORKBOOK}"}


def reports_route(site: ServedSite, auth: str | None) -> Route:
    """`auth` is Prefect's user:password."""

    def answer(request: Request) -> Response:
        if auth and not _knows(request, auth):
            challenge = {"WWW-Authenticate": 'Basic realm="fmsplan", charset="UTF-8"'}
            return PlainTextResponse("Give the password of Prefect's UI.", HTTPStatus.UNAUTHORIZED, challenge)
        name, _, path = request.path_params["path"].partition("/")
        if name != site.name or not (file := _offered(site.folder, path)):
            return PlainTextResponse("There is no such report or workbook.", HTTPStatus.NOT_FOUND)
        # Among a planner's downloads, one "plan.xlsx" would look like the next.
        download = f"{site.name} {file.parent.parent.name} {file.parent.name}.xlsx"
        return FileResponse(file, headers=_HEADERS, filename=download if file.name == WORKBOOK else None)

    return Route("/reports/{path:path}", answer, methods=["GET"])


def _knows(request: Request, auth: str) -> bool:
    return compare_digest(
        request.headers.get("Authorization", "").encode(), b"Basic " + b64encode(auth.encode())
    )


def _offered(site: Path, path: str) -> Path | None:
    folder, _, name = path.rpartition("/")
    if name not in (REPORT, WORKBOOK) or not _PLAN_FOLDER.fullmatch(folder):
        return None
    # plans/ itself may be a link to a share. A link below it could lead to any file.
    top, _, rest = path.partition("/")
    file = (site / top).resolve() / rest
    return file if os.path.isfile(file) and file.resolve() == file else None
