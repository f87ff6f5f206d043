"""The `interrow hil` command, which runs a hardware-in-the-loop test of a logger."""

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


def _print_checks(summary: dict[str, Any]) -> None:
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
        str,
        typer.Argument(
            metavar="SCENARIO",
            help=f"A scenario file, or one of the built-in scenarios: {_BUILT_IN}.",
        ),
    ],
    output: Output,
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=2**31 - 2,
            metavar="N",
            help="The random seed. The same seed repeats the same run. Default: the scenario's.",
        ),
    ] = None,
    site: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A site file whose logger is tested in place of the scenario's.",
            readable=False,
        ),
    ] = None,
    logger: LoggerId = None,
    weather: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A file of measured data to replay through the sensors. May be repeated.",
            readable=False,
        ),
    ] = None,
    port: Annotated[
        str | None,
        typer.Option(
            metavar="DEVICE",
            help="Run on the real board at this serial port, and not on a virtual one.",
        ),
    ] = None,
) -> None:
    """Test a logger against simulated sensors and faults.

    This is a hardware-in-the-loop (HIL) test. The logger's firmware runs through a scenario of
    faults, such as power cuts and network failures, and the command checks that no record is lost.
    It writes a report, and the exit status is 1 if a check fails.
    """
    from interrow.files import replace_files
    from interrow_hil.scenario.file import load_scenario
    from interrow_hil.scenario.outputs import summarise, write_outputs
    from interrow_hil.scenario.runner import run_scenario
    from interrow_hil.scenario.setup import set_up_scenario
    from interrow_hil.virtual_board import BenchError

    # An unset shell variable gives an empty port. The virtual board must not pass for a real one.
    if port == "":
        raise InputError("--port is empty. Name the board's serial port, or leave it out.")
    started, scenario = time.monotonic(), load_scenario(name)
    seed = scenario.seed if seed is None else seed
    plan = load_single_plan(
        site or scenario.site_file, logger or (None if site else scenario.logger)
    )
    setup = set_up_scenario(scenario, plan, seed, weather or [], port)
    replace_files(output, {})  # If the folder cannot be written, fail now and not after the run.
    options = [("--site", site), ("--logger", logger), ("--port", port), ("--seed", seed)]
    options += [("--weather", path) for path in weather or []]
    words = [str(word) for option in options if option[1] is not None for word in option]
    replay = shlex.join(["interrow", "hil", name, *words])
    print(
        f"Simulating {scenario.days:g} day{'s' * (scenario.days != 1)} with "
        f"{format_count(len(setup.faults), 'fault')}, seed {seed}.",
        file=sys.stderr,
    )
    with tempfile.TemporaryDirectory() as folder:
        try:
            with show_progress("Logging", max(scenario.seconds // HOUR_SECONDS, 1)) as progress:
                result = run_scenario(setup, Path(folder), progress)
        except BenchError as error:
            raise InputError(f"{error}\nThis is a fault in interrow. Report it: {replay}") from None
        summary = summarise(result, replay)
        write_outputs(result, summary, output)
    _print_checks(summary)
    print(f"Seed {seed}, in {time.monotonic() - started:.0f} s. Report: {output / 'report.html'}")
    if result.failed:
        raise InputError(
            f"{format_count(len(result.failed), 'check')} failed. "
            f"To replay: {replay} -o {shlex.quote(str(output))}"
        )
