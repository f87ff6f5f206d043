"""The outputs of a calibration.

The pages of a fit and of a ranking. page/calibration.js draws their plots.
"""

import json
from collections import Counter
from collections.abc import Callable
from functools import partial
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from interrow.calibration.fitting import FitResult
from interrow.calibration.objective import FITTING, VALIDATION, Objective
from interrow.calibration.sensitivity import RANKING_COLUMNS, SensitivityIndices
from interrow.calibration.uncertainty import DETERMINED
from interrow.errors import format_count
from interrow.files import replace_files
from interrow.pipeline.registry import model_titles
from interrow.readers.observations import OBSERVED_VARIABLES
from interrow.reports.files import provenance
from interrow.reports.plots import MAX_PLOTTED_INTERVALS
from interrow.reports.series import encode_array, title_with_depth
from interrow.reports.tables import MINUTE_FORMAT, write_table
from interrow.reports.templates import render_page
from interrow.units import format_unit
from interrow.variables import find_variable

_MOST_SERIES = 40
_REASONS_SHOWN = 10


def format_number(value: float, digits: int = 4) -> str:
    if isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def _unit(variable: str) -> str:
    known = OBSERVED_VARIABLES.get(variable) or find_variable(variable.replace("G0", "G"))
    return format_unit(known.unit) if known else ""


def _numbers(rows: pd.DataFrame) -> dict[str, str]:
    found = {it.lower(): encode_array(rows[it], "<f4") for it in ("MEASURED", "BEFORE", "AFTER")}
    return found | {
        "time": encode_array(rows["TIME"].to_numpy("datetime64[ms]").view("i8"), "<f8"),
        "held": encode_array(rows["PERIOD"] == VALIDATION, "u1"),
    }


def _series(fit: FitResult, units: dict[str, str]) -> list[dict[str, Any]]:
    groups = list(fit.pairs.groupby(["TARGET", "TOP", "BOTTOM"], dropna=False, sort=False))
    found = []
    for _, rows in groups[:_MOST_SERIES]:
        target, top, bottom = rows[["TARGET", "TOP", "BOTTOM"]].iloc[0]
        # The page stays quick, and the start of the validation stays in it.
        most = MAX_PLOTTED_INTERVALS // min(len(groups), 4)
        turns = np.flatnonzero(np.diff(rows["PERIOD"] == FITTING))
        first = np.clip((turns[0] if len(turns) else 0) - most // 2, 0, max(len(rows) - most, 0))
        shown = rows.iloc[first : first + most]
        cut = f" ({len(shown):,} of {len(rows):,} rows)" if len(shown) < len(rows) else ""
        title = title_with_depth(target, top, bottom) + cut
        found.append({"title": title, "unit": units[target], **_numbers(shown)})
    return found


def _page(template: str, found: FitResult | SensitivityIndices, **own: object) -> str:
    subject = found.objective.adapter
    return render_page(
        template,
        name=found.objective.space.site.site.name,
        model=model_titles().get(subject.model, f"The {subject.model.upper()} column"),
        found=found,
        data_notes=list(dict.fromkeys(subject.notes)),
        reasons=Counter(reason for _, reason in found.failures).most_common(_REASONS_SHOWN),
        number=format_number,
        counted=format_count,
        **own,
    )


def render_fit(fit: FitResult) -> str:
    units = {it.name: _unit(it.variable) for it in fit.objective.targets}
    scores = fit.scores.reset_index()
    return _page(
        "calibration.html",
        fit,
        units=units,
        scores=list(scores.itertuples()),
        headlines=list(scores.drop_duplicates("TARGET", keep="last").itertuples()),
        determined=int((fit.parameters["STATUS"] == DETERMINED).sum()),
        series=_series(fit, units),
        most_series=_MOST_SERIES,
    )


def render_sensitivity(ranking: SensitivityIndices) -> str:
    index, quantities = RANKING_COLUMNS[ranking.method], {}
    for quantity, rows in ranking.table.reset_index().groupby("QUANTITY", sort=False):
        shares = (rows[index] / (rows[index].max() or 1)).clip(0, 1).fillna(0)
        quantities[quantity] = list(rows.assign(BAR=100 * shares).itertuples())
    return _page("sensitivity.html", ranking, quantities=quantities)


FITTED_SITE_FILE, FIT_REPORT_FILE, SENSITIVITY_REPORT_FILE = (
    "fitted.toml",
    "report.html",
    "sensitivity.html",
)


def _text(text: str) -> Callable[[Path], object]:
    return lambda path: path.write_text(text, encoding="utf-8")


def _table(table: pd.DataFrame) -> Callable[[Path], object]:
    return partial(write_table, table.reset_index())


def _records(table: pd.DataFrame) -> Any:
    rows = table.reset_index().rename(columns=str.lower)
    return rows.astype(object).where(rows.notna(), None).to_dict("records")


def _named(problem: Objective, values: Any) -> dict[str, float]:
    return {name: it for name, it in zip(problem.space.names, values, strict=True) if not isnan(it)}


def _record(found: FitResult | SensitivityIndices, **own: object) -> Callable[[Path], object]:
    problem = found.objective
    site, subject = problem.space.site, problem.adapter
    record = {
        **provenance(site, subject.checksums),
        "model": subject.model,
        **own,
        "runs": found.run_count,
        "failed_runs": [{"values": _named(problem, at), "error": it} for at, it in found.failures],
        "warnings": found.warnings,
        "warnings_of_data": list(dict.fromkeys(subject.notes)),
    }
    return _text(json.dumps(record, indent=2, allow_nan=False) + "\n")


def _inputs(problem: Objective) -> list[str]:
    site = problem.space.site
    return [*problem.adapter.checksums, str(site.folder / site.path.name)]


def write_fit(fit: FitResult, site_text: str, folder: Path) -> None:
    problem = fit.objective
    starts = [
        it
        and {
            "misfit": it.misfit,
            "converged": it.has_converged,
            "values": _named(problem, problem.space.denormalise(it.point).tolist()),
        }
        for it in fit.local_fits
    ]
    writers = {
        FITTED_SITE_FILE: _text(site_text),
        "parameters.csv": _table(fit.parameters),
        "correlations.csv": _table(fit.correlations),
        "scores.csv": _table(fit.scores),
        "pairs.csv": lambda path: write_table(fit.pairs, path, MINUTE_FORMAT),
        FIT_REPORT_FILE: _text(render_fit(fit)),
        "calibration.json": _record(
            fit,
            misfit=dict(zip(("before", "after"), fit.misfits, strict=True)),
            parameters=_records(fit.parameters),
            scores=_records(fit.scores),
            starts=starts,
        ),
    }
    replace_files(folder, writers, _inputs(problem))


def write_sensitivity(ranking: SensitivityIndices, folder: Path) -> None:
    writers = {
        "sensitivity.csv": _table(ranking.table),
        SENSITIVITY_REPORT_FILE: _text(render_sensitivity(ranking)),
        "sensitivity.json": _record(ranking, method=ranking.method, ranks=_records(ranking.table)),
    }
    replace_files(folder, writers, _inputs(ranking.objective))
