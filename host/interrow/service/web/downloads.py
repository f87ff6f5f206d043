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

from interrow.errors import suggestion
from interrow.service.results import (
    FRAGMENT,
    SUMMARY,
    TABLES,
    Results,
    Table,
    connected,
    day_at,
    results_of,
)
from interrow.service.web.context import days_asked, service_of, site_of
from interrow.service.web.guard import REPORT_POLICY

_USUAL_DAYS = {"intervals": 1, "daily": 31, "zones": 1}
_REPORT_DAYS = 31
_MEDIA = {"csv": "text/csv", "zip": "application/zip", "geojson": "application/geo+json"}


def _try_later(why: str) -> HTTPException:
    return HTTPException(503, f"{why} Try again shortly.", {"Retry-After": "5"})


def _stream(
    request: Request, name: str, usual: int | None, write: Callable[[Table], Iterator[bytes]]
) -> Iterator[bytes]:
    """Whatever can be refused is refused before the first byte."""
    service, site = service_of(request), site_of(request)
    if name not in TABLES:
        raise HTTPException(404, f"There is no such table. Choose from: {', '.join(TABLES)}.")
    first, last = days_asked(request, usual)
    yesterday = day_at(service.receiver.now(), site.site.site.utc_offset) - 1
    with ExitStack() as stack:
        results = Results(stack.enter_context(connected(results_of(service.store))), site.id)
        due = [number for number, day in results.days().items() if day.computed is None]
        if not results.seen() or any(first <= it <= last and it < yesterday for it in due):
            raise _try_later(site.fault or "Some of those days have yet to be computed.")
        if not (table := Table(results, name, first, last)).columns:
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


def _as_json(table: Table, columns: list[str]) -> Iterator[bytes]:
    places, comma = [table.columns.index(name) for name in columns], ""
    yield f'{{"columns":{json.dumps(columns)},"rows":['.encode()
    for rows in table.days():
        values = [[_value(row[place]) for place in places] for row in rows]
        yield f"{comma}{json.dumps(values, separators=(',', ':'))[1:-1]}".encode()
        comma = ","
    yield b"]}"


def table_as_json(request: Request) -> Response:
    name, asked = request.path_params["table"], request.query_params.get("columns")

    def write(table: Table) -> Iterator[bytes]:
        wanted = asked.split(",") if asked else table.columns
        if unknown := [it for it in wanted if it not in table.columns]:
            hint = suggestion(unknown[0][:100], table.columns)
            raise HTTPException(400, f"`columns` names one that those days lack. {hint}")
        keys = [
            it for it in table.columns if it.startswith(("TIMESTAMP", "DATE", "RADIUS", "ANGLE"))
        ]
        return _as_json(table, list(dict.fromkeys([*keys, *wanted])))

    chunks = _stream(request, name, _USUAL_DAYS.get(name), write)
    return StreamingResponse(chunks, media_type="application/json")


def file(request: Request) -> Response:
    site, name = site_of(request), request.path_params["name"]
    stem, _, ending = name.rpartition(".")
    headers = {"Content-Disposition": f'attachment; filename="{site.id}-{name}"'}
    if stem in TABLES and ending == "csv":
        chunks = _stream(request, stem, None, Table.as_csv)
        return StreamingResponse(chunks, headers=headers, media_type=_MEDIA[ending])
    with connected(results_of(service_of(request).store)) as database:
        content = None if name in (SUMMARY, FRAGMENT) else Results(database, site.id).file(name)
    if content is None:
        raise HTTPException(404, "There is no such file, or no prescription just now.")
    return Response(content, headers=headers, media_type=_MEDIA[ending])


async def report(request: Request) -> Response:
    site = site_of(request)
    if not site.summary:
        raise _try_later(site.fault or "There are no results yet.")
    try:
        asked = service_of(request).scheduler.ask_for_report(
            site, *days_asked(request, _REPORT_DAYS)
        )
    except queue.Full:
        raise _try_later("Other reports are being made.") from None
    if "report" not in (answer := await asyncio.wrap_future(asked)):
        raise HTTPException(400, answer["fault"])
    return HTMLResponse(answer["report"], headers={"Content-Security-Policy": REPORT_POLICY})
