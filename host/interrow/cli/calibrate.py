"""interrow calibrate"""

import enum
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from interrow.cli.console import warn_first
from interrow.cli.jobs import open_job
from interrow.cli.options import Output, Scheduler, SiteFile, Workers
from interrow.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_WARNINGS_SHOWN = 12


class SensitivityMethod(enum.StrEnum):
    OAT = "oat"
    MORRIS = "morris"
    SOBOL = "sobol"


class CalibrateCommand(TyperCommand):
    """Lets --sensitivity stand without a method, which Typer's options cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelt = [
            f"{word}={SensitivityMethod.MORRIS}"
            if word == "--sensitivity" and (after.startswith("-") or after.endswith(".toml"))
            else word
            for word, after in zip(args, [*args[1:], "-"], strict=False)
        ]
        return super().parse_args(ctx, spelt)


def _print(table: "pd.DataFrame") -> None:
    from interrow.reports.calibration import format_number

    print(table.to_string(float_format=format_number, na_rep="-", index_names=False), end="\n\n")


def calibrate(
    site_file: SiteFile,
    output: Output,
    sensitivity: Annotated[
        SensitivityMethod | None,
        typer.Option(
            case_sensitive=False,
            help="Rank the parameters, and do not fit them. Alone, it means morris.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit the settings named under [calibrate] to measurements."""
    with open_job(workers, scheduler, output) as job:
        from interrow import load_site, load_table
        from interrow.api.calibrate import analyse_sensitivity, calibration_settings, fit_site
        from interrow.reports.calibration import (
            FIT_REPORT_FILE,
            FITTED_SITE_FILE,
            SENSITIVITY_REPORT_FILE,
        )

        calibration_settings(site := load_site(site_file))
        if sensitivity:
            ranking = analyse_sensitivity(load_table(site), site, sensitivity.value, job)
            ranking.write(output)
            warn_first(ranking.warnings, _WARNINGS_SHOWN, "the report")
            _print(ranking.table.drop(columns=["AS_GIVEN", "AT_LOWER", "AT_UPPER"]))
            print(f"Report: {output / SENSITIVITY_REPORT_FILE}")
            return
        if (output / FITTED_SITE_FILE).resolve() == site_file.resolve():  # say so before the work
            raise InputError(f"{site_file}: is an input, and would be replaced. Choose another -o.")
        found = fit_site(load_table(site), site, job)
        found.write(output)
    warn_first(found.warnings, _WARNINGS_SHOWN, "the report")
    _print(found.parameters[["BEFORE", "FITTED", "STANDARD_ERROR", "STATUS"]])
    _print(found.scores[["N", "RMSE_BEFORE", "RMSE_AFTER"]])
    print(f"Fitted site file: {output / FITTED_SITE_FILE}\nReport: {output / FIT_REPORT_FILE}")
