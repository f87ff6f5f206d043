"""Rendering of Jinja templates, which escape users' text, and access to the plotting library."""

from importlib.util import find_spec
from pathlib import Path

import jinja2

from interrow.version import __version__


def read_plotly_js() -> str:
    """Return the source of plotly.js from the plotly package, without the cost of importing it."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return (Path(package.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")


def make_environment(*extra_loaders: jinja2.BaseLoader) -> jinja2.Environment:
    """Return an environment that looks for templates in `page`, and then in `extra_loaders`."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader("interrow.reports", "page"), *extra_loaders]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_page(template: str, *extra_loaders: jinja2.BaseLoader, **context: object) -> str:
    """Return a rendered page, whose template also gets `version` and `plotting_library`."""
    page = make_environment(*extra_loaders).get_template(template)
    return page.render(version=__version__, plotting_library=read_plotly_js(), **context)
