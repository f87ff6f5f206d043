"""Request handlers for tables (as CSV or JSON), prescriptions and reports."""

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

_DEFAULT_DAYS = {"intervals": 1, "daily": 31, "zones": 1}
_REPORT_DAYS = 31
_MEDIA_TYPES = {"csv": "text/csv", "zip": "application/zip", "geojson": "application/geo+json"}


def _try_later(reason: str) -> HTTPException:
    return HTTPException(503, f"{reason} Try again shortly.", {"Retry-After": "5"})


def _stream_table(
    request: Request,
    name: str,
    default_days: int | None,
    write: Callable[[StoredTable], Iterator[bytes]],
) -> Iterator[bytes]:
    """Return the bytes that `write` makes of the requested days of the named table.

    Every check is made before the first byte, while an error status can still be sent. The results
    file stays open until the last byte has been read.
    """
    service, site = get_service(request), requested_site(request)
    if name not in TABLES:
        raise HTTPException(404, f"There is no such table. Choose from: {', '.join(TABLES)}.")
    first, last = requested_days(request, default_days)
    yesterday = unix_to_day(service.receiver.now(), site.site.site.utc_offset) - 1
    with ExitStack() as stack:
        results = SiteResults(
            stack.enter_context(open_results(results_path(service.store))), site.id
        )
        uncomputed = [number for number, day in results.days().items() if day.computed is None]
        if not results.read_checkpoint() or any(
            first <= day <= last and day < yesterday for day in uncomputed
        ):
            raise _try_later(site.model_error or "Some of those days have yet to be computed.")
        if not (table := StoredTable(results, name, first, last)).columns:
            raise HTTPException(404, f"There are no {name} rows for those days.")
        chunks, open_file = write(table), stack.pop_all()

    def stream_and_close() -> Iterator[bytes]:
        with open_file:
            yield from chunks

    return stream_and_close()


def _json_value(cell: str) -> float | str | None:
    try:
        number = float(cell)
    except ValueError:
        return cell or None
    return number if math.isfinite(number) else None


def _iter_json(table: StoredTable, columns: list[str]) -> Iterator[bytes]:
    indices, separator = [table.columns.index(name) for name in columns], ""
    yield f'{{"columns":{json.dumps(columns)},"rows":['.encode()
    for rows in table.rows_by_day():
        values = [[_json_value(row[index]) for index in indices] for row in rows]
        yield f"{separator}{json.dumps(values, separators=(',', ':'))[1:-1]}".encode()
        separator = ","
    yield b"]}"


def table_as_json(request: Request) -> Response:
    """Return the requested days and columns of a table as JSON."""
    name, requested = request.path_params["table"], request.query_params.get("columns")

    def write(table: StoredTable) -> Iterator[bytes]:
        wanted = requested.split(",") if requested else table.columns
        if unknown := [column for column in wanted if column not in table.columns]:
            hint = suggest_name(unknown[0][:100], table.columns)
            raise HTTPException(
                400, f"`columns` names a column that those days do not have. {hint}"
            )
        key_columns = [
            column
            for column in table.columns
            if column.startswith(("TIMESTAMP", "DATE", "RADIUS", "ANGLE"))
        ]
        return _iter_json(table, list(dict.fromkeys([*key_columns, *wanted])))

    chunks = _stream_table(request, name, _DEFAULT_DAYS.get(name), write)
    return StreamingResponse(chunks, media_type="application/json")


def download_file(request: Request) -> Response:
    """Return a table as a CSV file, or one of the files of the latest prescription."""
    site, name = requested_site(request), request.path_params["name"]
    stem, _, suffix = name.rpartition(".")
    headers = {"Content-Disposition": f'attachment; filename="{site.id}-{name}"'}
    if stem in TABLES and suffix == "csv":
        chunks = _stream_table(request, stem, None, StoredTable.iter_csv)
        return StreamingResponse(chunks, headers=headers, media_type=_MEDIA_TYPES[suffix])
    with open_results(results_path(get_service(request).store)) as database:
        content = (
            None
            if name in (SUMMARY_FILE, FRAGMENT_FILE)
            else SiteResults(database, site.id).get_file(name)
        )
    if content is None:
        raise HTTPException(404, "There is no such file, or no prescription just now.")
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[suffix])


async def download_report(request: Request) -> Response:
    """Return the HTML report of the requested days, once the models' process has built it."""
    site = requested_site(request)
    if not site.summary:
        raise _try_later(site.model_error or "There are no results yet.")
    try:
        future = get_service(request).job_queue.request_report(
            site, *requested_days(request, _REPORT_DAYS)
        )
    except queue.Full:
        raise _try_later("Other reports are being made.") from None
    if "report" not in (reply := await asyncio.wrap_future(future)):
        raise HTTPException(400, reply["fault"])
    return HTMLResponse(reply["report"], headers={"Content-Security-Policy": REPORT_CSP})
