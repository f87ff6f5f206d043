"""Templates, in which users' text stays text, and the plotting library."""

from importlib.util import find_spec
from pathlib import Path

import jinja2

from interrow.version import __version__


def read_plotly_js() -> str:
    """plotly.js, read from its Python package without the cost of importing that."""
    package = find_spec("plotly")
    assert package is not None and package.origin is not None
    return (Path(package.origin).parent / "package_data/plotly.min.js").read_text(encoding="utf-8")


def make_environment(*more: jinja2.BaseLoader) -> jinja2.Environment:
    """`more` are other places to look, after the report's."""
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PackageLoader("interrow.reports", "page"), *more]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_page(template: str, *more: jinja2.BaseLoader, **context: object) -> str:
    """`more` are other places to look for templates."""
    page = make_environment(*more).get_template(template)
    return page.render(version=__version__, plotting_library=read_plotly_js(), **context)
