"""Every setting of the site file has a description, from which the manual's reference is made."""

from typing import get_args

import pytest

from interrow.site.file import Site
from interrow.site.section import Section
from manual.site_file import render


def find_sections(annotation):
    """Return every model that a type holds, at any depth."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        fields = annotation.model_fields.values()
        return {annotation}.union(*(find_sections(field.annotation) for field in fields))
    return set().union(*map(find_sections, get_args(annotation)))


SECTIONS = sorted(find_sections(Site), key=lambda section: section.__name__)


def test_the_search_reaches_nested_tables():
    assert {"Layer", "Column", "Device", "Weighing"} <= {section.__name__ for section in SECTIONS}


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.__name__)
def test_every_setting_has_a_description(section):
    assert section.__doc__
    for name, field in section.model_fields.items():
        assert field.description, f"{section.__name__}.{name} needs Field(description=...)"
        assert field.description.endswith("."), f"{name} should be described in whole sentences"
        assert "|" not in field.description, f"the description of {name} would break its table"


def test_the_reference_holds_every_description():
    page = " ".join(render().split())
    for section in SECTIONS:
        for name, field in section.model_fields.items():
            assert field.description in page or (section, name) == (Site, "format")


@pytest.mark.parametrize(
    "row",
    [
        "| `latitude` | number from -90 to 90 | **required** |",
        "| `cover` | number above 0 and up to 1 | not set |",
        "| `stages` | list of 4 whole numbers from 1 to 366 | not set |",
        '| `drainage` | `"darcy"` or `"none"` | `"darcy"` |',
        "| `from` | text | **required** |",
        '| `gauge` | column name | `"P"` |',
    ],
)
def test_the_reference_gives_types_limits_and_defaults(row):
    assert row in render()
