"""interrow hil"""

import shlex
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from interrow.cli.console import show_progress
from interrow.cli.logger import load_single_plan
from interrow.cli.options import LoggerId, Output
from interrow.durations import HOUR_SECONDS
from interrow.errors import InputError, format_count

_BUILT_IN = "clock, everything, flash, host, network, pivot, power, sensors, soak or watchdog"
_FAILURES_SHOWN = 3


def _print_verdicts(summary: dict[str, Any]) -> None:
    for note in summary["notes"]:
        print(f"Note: {note}", file=sys.stderr)
    for kind, reason in summary["not_applicable"].items():
        print(f"Not applicable: {kind}. {reason}", file=sys.stderr)
    for check in summary["checks"].values():
        mark = "FAILED" if not check["passed"] else "passed" if check["judged"] else "untried"
        print(f"{mark:8}{check['claim']}: {check['measured']}.")
        for failure in check["failures"][:_FAILURES_SHOWN]:
            print(f"{'':10}{failure}")
    print(
        f"Journalled {summary['journalled']:,}, stored {summary['stored']:,}, duplicated "
        f"{summary['duplicated']:,}, through {format_count(summary['power_cuts'], 'power cut')}."
    )


def hil(
    name: Annotated[
        str, typer.Argument(metavar="SCENARIO", help=f"A scenario file, or {_BUILT_IN}.")
    ],
    output: Output,
    seed: Annotated[
        int | None, typer.Option(min=0, max=2**31 - 2, metavar="N", help="Picks the run.")
    ] = None,
    site: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your site file.", readable=False)
    ] = None,
    logger: LoggerId = None,
    weather: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Data to replay through the sensors. May be repeated.",
            readable=False,
        ),
    ] = None,
    port: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="Run on the board at this serial port.")
    ] = None,
) -> None:
    """Run a logger against simulated sensors and faults. Check that nothing is lost."""
    from interrow.files import replace_files
    from interrow_hil.scenario.file import load_scenario
    from interrow_hil.scenario.outputs import summarise, write_outputs
    from interrow_hil.scenario.runner import run_scenario
    from interrow_hil.scenario.setup import set_up_scenario
    from interrow_hil.virtual_board import BenchError

    if port == "":  # as from an unset variable; the virtual board must not pass for a real one
        raise InputError("--port is empty. Name the board's serial port, or leave it out.")
    began, scenario = time.monotonic(), load_scenario(name)
    seed = scenario.seed if seed is None else seed
    plan = load_single_plan(
        site or scenario.site_file, logger or (None if site else scenario.logger)
    )
    staged = set_up_scenario(scenario, plan, seed, weather or [], port)
    replace_files(output, {})  # fail now, and not after the run, if it cannot be written
    options = [("--site", site), ("--logger", logger), ("--port", port), ("--seed", seed)]
    options += [("--weather", path) for path in weather or []]
    words = [str(word) for option in options if option[1] is not None for word in option]
    replay = shlex.join(["interrow", "hil", name, *words])
    print(
        f"Simulating {scenario.days:g} day{'s' * (scenario.days != 1)} with "
        f"{format_count(len(staged.faults), 'fault')}, seed {seed}.",
        file=sys.stderr,
    )
    with tempfile.TemporaryDirectory() as folder:
        try:
            with show_progress("Logging", max(scenario.seconds // HOUR_SECONDS, 1)) as progress:
                trial = run_scenario(staged, Path(folder), progress)
        except BenchError as error:
            raise InputError(f"{error}\nThis is a fault in interrow. Report it: {replay}") from None
        summary = summarise(trial, replay)
        write_outputs(trial, summary, output)
    _print_verdicts(summary)
    print(f"Seed {seed}, in {time.monotonic() - began:.0f} s. Report: {output / 'report.html'}")
    if trial.failed:
        raise InputError(
            f"{format_count(len(trial.failed), 'check')} failed. "
            f"To replay: {replay} -o {shlex.quote(str(output))}"
        )
