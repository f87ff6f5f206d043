"""hil.json, report.html and the store that a trial filled."""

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
_FAILURES_LISTED = 20


def summarise(trial: ScenarioResult, replay: str) -> dict[str, Any]:
    """It holds no real time, so a replay gives the same text."""
    stage = trial.run_data.setup
    return {
        "format": FORMAT,
        "version": __version__,
        "scenario": stage.scenario.title or stage.scenario.path.stem,
        "site": stage.plan.site.site.name,
        "logger": stage.plan.logger.id,
        "days": stage.scenario.days,
        "seed": stage.seed,
        "replay": replay,
        "passed": not trial.failed,
        **trial.counts,
        "checks": {
            name: {
                "claim": verdict.claim,
                "passed": not verdict.failures,
                "judged": verdict.cases,
                "measured": verdict.summary,
                "failed": len(verdict.failures),
                "failures": [it.describe() for it in verdict.failures[:_FAILURES_LISTED]],
            }
            for name, verdict in trial.checks.items()
        },
        "not_applicable": stage.not_applicable,
        "notes": trial.notes,
        "faults": [fault._asdict() for fault in stage.faults],
    }


def _copy_store(source: Path, target: Path) -> None:
    with closing(sqlite3.connect(source)) as store, closing(sqlite3.connect(target)) as copy:
        store.backup(copy)


def write_outputs(trial: ScenarioResult, summary: dict[str, Any], folder: Path) -> None:
    page = render_page(
        "hil.html",
        jinja2.PackageLoader("interrow_hil.scenario", "page"),
        summary=summary,
        timeline=build_timeline(trial),
        faults=trial.run_data.setup.faults,
    )
    replace_files(
        folder,
        {
            "hil.json": lambda path: path.write_text(json.dumps(summary, indent=1) + "\n"),
            "report.html": lambda path: path.write_text(page, encoding="utf-8"),
            STORE_NAME: lambda path: _copy_store(trial.run_data.store, path),
        },
    )
