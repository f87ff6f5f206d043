"""Tables, prescriptions and reports."""

import asyncio
import json
import math
import queue
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse

from interrow.errors import suggest_name
from interrow.service.results import (
    FRAGMENT_FILE,
    SUMMARY_FILE,
    TABLES,
    SiteResults,
    StoredTable,
    open_results,
    results_path,
    unix_to_day,
)
from interrow.service.web.context import get_service, requested_days, requested_site
from interrow.service.web.security import REPORT_CSP

_USUAL_DAYS = {"intervals": 1, "daily": 31, "zones": 1}
_REPORT_DAYS = 31
_MEDIA = {"csv": "text/csv", "zip": "application/zip", "geojson": "application/geo+json"}


def _try_later(why: str) -> HTTPException:
    return HTTPException(503, f"{why} Try again shortly.", {"Retry-After": "5"})


def _stream(
    request: Request, name: str, usual: int | None, write: Callable[[StoredTable], Iterator[bytes]]
) -> Iterator[bytes]:
    """Whatever can be refused is refused before the first byte."""
    service, site = get_service(request), requested_site(request)
    if name not in TABLES:
        raise HTTPException(404, f"There is no such table. Choose from: {', '.join(TABLES)}.")
    first, last = requested_days(request, usual)
    yesterday = unix_to_day(service.receiver.now(), site.site.site.utc_offset) - 1
    with ExitStack() as stack:
        results = SiteResults(
            stack.enter_context(open_results(results_path(service.store))), site.id
        )
        due = [number for number, day in results.days().items() if day.computed is None]
        if not results.read_checkpoint() or any(
            first <= it <= last and it < yesterday for it in due
        ):
            raise _try_later(site.model_error or "Some of those days have yet to be computed.")
        if not (table := StoredTable(results, name, first, last)).columns:
            raise HTTPException(404, f"There are no {name} rows for those days.")
        chunks, held = write(table), stack.pop_all()

    def closing_after() -> Iterator[bytes]:
        with held:
            yield from chunks

    return closing_after()


def _value(cell: str) -> float | str | None:
    try:
        number = float(cell)
    except ValueError:
        return cell or None
    return number if math.isfinite(number) else None


def _as_json(table: StoredTable, columns: list[str]) -> Iterator[bytes]:
    places, comma = [table.columns.index(name) for name in columns], ""
    yield f'{{"columns":{json.dumps(columns)},"rows":['.encode()
    for rows in table.rows_by_day():
        values = [[_value(row[place]) for place in places] for row in rows]
        yield f"{comma}{json.dumps(values, separators=(',', ':'))[1:-1]}".encode()
        comma = ","
    yield b"]}"


def table_as_json(request: Request) -> Response:
    name, asked = request.path_params["table"], request.query_params.get("columns")

    def write(table: StoredTable) -> Iterator[bytes]:
        wanted = asked.split(",") if asked else table.columns
        if unknown := [it for it in wanted if it not in table.columns]:
            hint = suggest_name(unknown[0][:100], table.columns)
            raise HTTPException(400, f"`columns` names one that those days lack. {hint}")
        keys = [
            it for it in table.columns if it.startswith(("TIMESTAMP", "DATE", "RADIUS", "ANGLE"))
        ]
        return _as_json(table, list(dict.fromkeys([*keys, *wanted])))

    chunks = _stream(request, name, _USUAL_DAYS.get(name), write)
    return StreamingResponse(chunks, media_type="application/json")


def download_file(request: Request) -> Response:
    site, name = requested_site(request), request.path_params["name"]
    stem, _, ending = name.rpartition(".")
    headers = {"Content-Disposition": f'attachment; filename="{site.id}-{name}"'}
    if stem in TABLES and ending == "csv":
        chunks = _stream(request, stem, None, StoredTable.iter_csv)
        return StreamingResponse(chunks, headers=headers, media_type=_MEDIA[ending])
    with open_results(results_path(get_service(request).store)) as database:
        content = (
            None
            if name in (SUMMARY_FILE, FRAGMENT_FILE)
            else SiteResults(database, site.id).get_file(name)
        )
    if content is None:
        raise HTTPException(404, "There is no such file, or no prescription just now.")
    return Response(content, headers=headers, media_type=_MEDIA[ending])


async def download_report(request: Request) -> Response:
    site = requested_site(request)
    if not site.summary:
        raise _try_later(site.model_error or "There are no results yet.")
    try:
        asked = get_service(request).job_queue.request_report(
            site, *requested_days(request, _REPORT_DAYS)
        )
    except queue.Full:
        raise _try_later("Other reports are being made.") from None
    if "report" not in (answer := await asyncio.wrap_future(asked)):
        raise HTTPException(400, answer["fault"])
    return HTMLResponse(answer["report"], headers={"Content-Security-Policy": REPORT_CSP})
