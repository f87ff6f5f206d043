"""The service's templates, which may include the report's."""

from functools import cache

import jinja2

from interrow.errors import counted
from interrow.reports.templates import environment
from interrow.service.results import stamp_at
from interrow.version import __version__


def _age(seconds: float) -> str:
    for size, unit in ((172800, "days"), (7200, "h"), (120, "min")):
        if seconds >= size:
            return f"{seconds * 2 // size:.0f} {unit} ago"
    return "just now" if seconds < 60 else "1 min ago"


@cache
def _pages() -> jinja2.Environment:
    pages = environment(jinja2.PackageLoader("interrow.service.web", "page"))
    pages.globals.update(version=__version__, counted=counted, age=_age, stamp_at=stamp_at)
    return pages


def render(template: str, **context: object) -> str:
    return _pages().get_template(template).render(**context)


def source_of(name: str) -> str:
    loader = _pages().loader
    assert loader is not None
    return loader.get_source(_pages(), name)[0]
