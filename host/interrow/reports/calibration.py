"""The files that a fit or a sensitivity analysis writes: tables, a JSON record and a page.

page/calibration.js draws the plots of a fit.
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
from interrow.reports.files import provenance
from interrow.reports.plots import MAX_PLOTTED_INTERVALS
from interrow.reports.series import encode_array, title_with_depth, variable_unit
from interrow.reports.tables import MINUTE_FORMAT, write_table
from interrow.reports.templates import render_page

FITTED_SITE_FILE = "fitted.toml"
FIT_REPORT_FILE = "report.html"
SENSITIVITY_REPORT_FILE = "sensitivity.html"
_MAX_SERIES = 40
_MAX_REASONS = 10


def format_number(value: float, digits: int = 4) -> str:
    """Return a number with `digits` significant digits, or whole if it is large, or "-" for NaN."""
    if isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def _encode_pairs(rows: pd.DataFrame) -> dict[str, str]:
    arrays = {
        name.lower(): encode_array(rows[name], "<f4") for name in ("MEASURED", "BEFORE", "AFTER")
    }
    return arrays | {
        "time": encode_array(rows["TIME"].to_numpy("datetime64[ms]").view("i8"), "<f8"),
        "held": encode_array(rows["PERIOD"] == VALIDATION, "u1"),
    }


def _plotted_series(fit: FitResult, units: dict[str, str]) -> list[dict[str, Any]]:
    """Return the title, unit and encoded values of each target and layer to plot."""
    groups = list(fit.pairs.groupby(["TARGET", "TOP", "BOTTOM"], dropna=False, sort=False))
    series = []
    for _, rows in groups[:_MAX_SERIES]:
        target, top, bottom = rows[["TARGET", "TOP", "BOTTOM"]].iloc[0]
        # Limit the rows so that the page stays quick, and centre them where the period changes.
        max_rows = MAX_PLOTTED_INTERVALS // min(len(groups), 4)
        period_changes = np.flatnonzero(np.diff(rows["PERIOD"] == FITTING))
        first = np.clip(
            (period_changes[0] if len(period_changes) else 0) - max_rows // 2,
            0,
            max(len(rows) - max_rows, 0),
        )
        shown = rows.iloc[first : first + max_rows]
        row_note = f" ({len(shown):,} of {len(rows):,} rows)" if len(shown) < len(rows) else ""
        title = title_with_depth(target, top, bottom) + row_note
        series.append({"title": title, "unit": units[target], **_encode_pairs(shown)})
    return series


def _render_analysis(
    template: str, analysis: FitResult | SensitivityIndices, **context: object
) -> str:
    adapter = analysis.objective.adapter
    return render_page(
        template,
        name=analysis.objective.space.site.site.name,
        model=model_titles().get(adapter.model, f"The {adapter.model.upper()} column"),
        analysis=analysis,
        data_notes=list(dict.fromkeys(adapter.notes)),
        reasons=Counter(reason for _, reason in analysis.failures).most_common(_MAX_REASONS),
        number=format_number,
        counted=format_count,
        **context,
    )


def render_fit(fit: FitResult) -> str:
    """Return the HTML report of a fit."""
    units = {target.name: variable_unit(target.variable) for target in fit.objective.targets}
    scores = fit.scores.reset_index()
    return _render_analysis(
        "calibration.html",
        fit,
        units=units,
        scores=list(scores.itertuples()),
        headlines=list(scores.drop_duplicates("TARGET", keep="last").itertuples()),
        determined=int((fit.parameters["STATUS"] == DETERMINED).sum()),
        series=_plotted_series(fit, units),
        max_series=_MAX_SERIES,
    )


def render_sensitivity(indices: SensitivityIndices) -> str:
    """Return the HTML report of a sensitivity analysis."""
    ranking_column, quantities = RANKING_COLUMNS[indices.method], {}
    for quantity, rows in indices.table.reset_index().groupby("QUANTITY", sort=False):
        shares = (rows[ranking_column] / (rows[ranking_column].max() or 1)).clip(0, 1).fillna(0)
        quantities[quantity] = list(rows.assign(BAR=100 * shares).itertuples())
    return _render_analysis("sensitivity.html", indices, quantities=quantities)


def _text_writer(text: str) -> Callable[[Path], object]:
    return lambda path: path.write_text(text, encoding="utf-8")


def _table_writer(table: pd.DataFrame) -> Callable[[Path], object]:
    return partial(write_table, table.reset_index())


def _json_records(table: pd.DataFrame) -> Any:
    rows = table.reset_index().rename(columns=str.lower)
    return rows.astype(object).where(rows.notna(), None).to_dict("records")


def _values_by_name(objective: Objective, values: Any) -> dict[str, float]:
    return {
        name: value
        for name, value in zip(objective.space.names, values, strict=True)
        if not isnan(value)
    }


def _json_writer(
    analysis: FitResult | SensitivityIndices, **entries: object
) -> Callable[[Path], object]:
    objective = analysis.objective
    site, adapter = objective.space.site, objective.adapter
    record = {
        **provenance(site, adapter.checksums),
        "model": adapter.model,
        **entries,
        "runs": analysis.run_count,
        "failed_runs": [
            {"values": _values_by_name(objective, values), "error": reason}
            for values, reason in analysis.failures
        ],
        "warnings": analysis.warnings,
        "warnings_of_data": list(dict.fromkeys(adapter.notes)),
    }
    return _text_writer(json.dumps(record, indent=2, allow_nan=False) + "\n")


def _input_paths(objective: Objective) -> list[str]:
    site = objective.space.site
    return [*objective.adapter.checksums, str(site.folder / site.path.name)]


def write_fit(fit: FitResult, site_text: str, folder: Path) -> None:
    """Write a fit's site file, tables, report and JSON record to `folder`."""
    objective = fit.objective
    starts = [
        {
            "misfit": start.misfit,
            "converged": start.has_converged,
            "values": _values_by_name(objective, objective.space.denormalise(start.point).tolist()),
        }
        if start
        else None
        for start in fit.local_fits
    ]
    writers = {
        FITTED_SITE_FILE: _text_writer(site_text),
        "parameters.csv": _table_writer(fit.parameters),
        "correlations.csv": _table_writer(fit.correlations),
        "scores.csv": _table_writer(fit.scores),
        "pairs.csv": lambda path: write_table(fit.pairs, path, MINUTE_FORMAT),
        FIT_REPORT_FILE: _text_writer(render_fit(fit)),
        "calibration.json": _json_writer(
            fit,
            misfit=dict(zip(("before", "after"), fit.misfits, strict=True)),
            parameters=_json_records(fit.parameters),
            scores=_json_records(fit.scores),
            starts=starts,
        ),
    }
    replace_files(folder, writers, _input_paths(objective))


def write_sensitivity(indices: SensitivityIndices, folder: Path) -> None:
    """Write the table, the report and the JSON record of a sensitivity analysis to `folder`."""
    writers = {
        "sensitivity.csv": _table_writer(indices.table),
        SENSITIVITY_REPORT_FILE: _text_writer(render_sensitivity(indices)),
        "sensitivity.json": _json_writer(
            indices, method=indices.method, ranks=_json_records(indices.table)
        ),
    }
    replace_files(folder, writers, _input_paths(indices.objective))
