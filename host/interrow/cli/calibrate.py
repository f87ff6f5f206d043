"""The `interrow calibrate` command, which fits settings or ranks their influence."""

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
    """The methods of sensitivity analysis. "oat" varies one parameter at a time."""

    OAT = "oat"
    MORRIS = "morris"
    SOBOL = "sobol"


class CalibrateCommand(TyperCommand):
    """A command that accepts --sensitivity without a method, which Typer's options cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the arguments, reading a bare --sensitivity as --sensitivity=morris."""
        expanded = [
            f"{word}={SensitivityMethod.MORRIS}"
            if word == "--sensitivity"
            and (next_word.startswith("-") or next_word.endswith(".toml"))
            else word
            for word, next_word in zip(args, [*args[1:], "-"], strict=False)
        ]
        return super().parse_args(ctx, expanded)


def _print_table(table: "pd.DataFrame") -> None:
    from interrow.reports.calibration import format_number

    print(table.to_string(float_format=format_number, na_rep="-", index_names=False), end="\n\n")


def calibrate(
    site_file: SiteFile,
    output: Output,
    sensitivity: Annotated[
        SensitivityMethod | None,
        typer.Option(
            case_sensitive=False,
            help="Rank the parameters by their influence instead of fitting them. oat varies one "
            "parameter at a time. With no method after it, the option means morris.",
        ),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit a site's settings to measurements.

    The site file's [calibrate] section names the settings to fit. The command writes a site file
    with the fitted values, and a report. If it is interrupted, run it again to resume.
    """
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
            analysis = analyse_sensitivity(load_table(site), site, sensitivity.value, job)
            analysis.write(output)
            warn_first(analysis.warnings, _WARNINGS_SHOWN, "the report")
            _print_table(analysis.table.drop(columns=["AS_GIVEN", "AT_LOWER", "AT_UPPER"]))
            print(f"Report: {output / SENSITIVITY_REPORT_FILE}")
            return
        # Refuse this now, and not after a long fit.
        if (output / FITTED_SITE_FILE).resolve() == site_file.resolve():
            raise InputError(f"{site_file}: is an input, and would be replaced. Choose another -o.")
        fit = fit_site(load_table(site), site, job)
        fit.write(output)
    warn_first(fit.warnings, _WARNINGS_SHOWN, "the report")
    _print_table(fit.parameters[["BEFORE", "FITTED", "STANDARD_ERROR", "STATUS"]])
    _print_table(fit.scores[["N", "RMSE_BEFORE", "RMSE_AFTER"]])
    print(f"Fitted site file: {output / FITTED_SITE_FILE}\nReport: {output / FIT_REPORT_FILE}")
