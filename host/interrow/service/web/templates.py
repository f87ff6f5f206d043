"""The service's templates, which may include the report's."""

from functools import cache

import jinja2

from interrow.errors import format_count
from interrow.reports.templates import make_environment
from interrow.service.results import format_local_time
from interrow.version import __version__


def _age(seconds: float) -> str:
    for size, unit in ((172800, "days"), (7200, "h"), (120, "min")):
        if seconds >= size:
            return f"{seconds * 2 // size:.0f} {unit} ago"
    return "just now" if seconds < 60 else "1 min ago"


@cache
def _pages() -> jinja2.Environment:
    pages = make_environment(jinja2.PackageLoader("interrow.service.web", "page"))
    pages.globals.update(
        version=__version__, counted=format_count, age=_age, stamp_at=format_local_time
    )
    return pages


def render(template: str, **context: object) -> str:
    return _pages().get_template(template).render(**context)


def template_source(name: str) -> str:
    loader = _pages().loader
    assert loader is not None
    return loader.get_source(_pages(), name)[0]
