"""The service's Jinja templates, which are in the folder `page` and may include the report's."""

from functools import cache

import jinja2

from interrow.errors import format_count
from interrow.reports.templates import make_environment
from interrow.service.results import format_local_time
from interrow.version import __version__


def _format_age(seconds: float) -> str:
    """Return an age such as "5 min ago", in the largest unit of which it has at least two."""
    for two_units_s, unit in ((172800, "days"), (7200, "h"), (120, "min")):
        if seconds >= two_units_s:
            return f"{seconds * 2 // two_units_s:.0f} {unit} ago"
    return "just now" if seconds < 60 else "1 min ago"


@cache
def _environment() -> jinja2.Environment:
    environment = make_environment(jinja2.PackageLoader("interrow.service.web", "page"))
    environment.globals.update(
        version=__version__,
        format_count=format_count,
        format_age=_format_age,
        format_local_time=format_local_time,
    )
    return environment


def render(template: str, **context: object) -> str:
    """Return the named template, rendered with the keyword arguments as its variables."""
    return _environment().get_template(template).render(**context)


def template_source(name: str) -> str:
    """Return the text of a file among the templates, such as a script, without rendering it."""
    loader = _environment().loader
    assert loader is not None
    return loader.get_source(_environment(), name)[0]
