"""Write the generated pages of the manual. They are committed, so that they read as Markdown."""

from pathlib import Path

from manual import commands, python_api, site_file

REFERENCE = Path(__file__).parents[2] / "docs/reference"
_NOTICE = "<!-- `make docs` writes this page from the code. Change the code, not the page. -->\n\n"


def generated_pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    generators = {"commands": commands, "python": python_api, "site-file": site_file}
    return {
        REFERENCE / f"{name}.md": _NOTICE + generator.render()
        for name, generator in generators.items()
    }


if __name__ == "__main__":
    for path, text in generated_pages().items():
        path.write_text(text, encoding="utf-8")
