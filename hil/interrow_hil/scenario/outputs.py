"""Writes a scenario's outputs: hil.json, report.html and a copy of the store."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import jinja2

from interrow.files import replace_files
from interrow.reports.templates import render_page
from interrow.version import __version__
from interrow_hil.scenario.runner import ScenarioResult
from interrow_hil.scenario.timeline import build_timeline

FORMAT = 1
STORE_NAME = "hil.sqlite"
_MAX_FAILURES_LISTED = 20


def summarise(result: ScenarioResult, replay: str) -> dict[str, Any]:
    """Return the contents of hil.json. `replay` is the command that repeats the run.

    The summary holds no real time, so a replay gives the same text.
    """
    setup = result.run_data.setup
    return {
        "format": FORMAT,
        "version": __version__,
        "scenario": setup.scenario.title or setup.scenario.path.stem,
        "site": setup.plan.site.site.name,
        "logger": setup.plan.logger.id,
        "days": setup.scenario.days,
        "seed": setup.seed,
        "replay": replay,
        "passed": not result.failed,
        **result.counts,
        "checks": {
            name: {
                "claim": check.claim,
                "passed": not check.failures,
                "judged": check.cases,
                "measured": check.summary,
                "failed": len(check.failures),
                "failures": [
                    failure.describe() for failure in check.failures[:_MAX_FAILURES_LISTED]
                ],
            }
            for name, check in result.checks.items()
        },
        "not_applicable": setup.not_applicable,
        "notes": result.notes,
        "faults": [fault._asdict() for fault in setup.faults],
    }


def _copy_store(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as store, closing(sqlite3.connect(target)) as copy:
        store.backup(copy)


def write_outputs(result: ScenarioResult, summary: dict[str, Any], folder: Path) -> None:
    """Write hil.json, report.html and the store to a folder."""
    page = render_page(
        "hil.html",
        jinja2.PackageLoader("interrow_hil.scenario", "page"),
        summary=summary,
        timeline=build_timeline(result),
        faults=result.run_data.setup.faults,
    )
    replace_files(
        folder,
        {
            "hil.json": lambda path: path.write_text(json.dumps(summary, indent=1) + "\n"),
            "report.html": lambda path: path.write_text(page, encoding="utf-8"),
            STORE_NAME: lambda path: _copy_store(result.run_data.store, path),
        },
    )
