"""The `interrow logger` commands, which build firmware and work with a board on a serial port."""

import json
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from interrow.cli.console import show_progress, warn
from interrow.cli.options import LoggerId, Output, SiteFile
from interrow.errors import InputError, format_count, suggest_name

if TYPE_CHECKING:
    from interrow.deploy.plan import LoggerPlan

app = typer.Typer(
    help="Build, install and check a logger, and fetch its records.", no_args_is_help=True
)

PortName = Annotated[
    str,
    typer.Option(
        "--port", metavar="DEVICE", help="The board's serial port, such as /dev/ttyACM0 or COM3."
    ),
]
StoreFile = Annotated[
    Path,
    typer.Option(metavar="FILE", help="The store to add the records to. It is created if absent."),
]
_CLOCK_TOLERANCE_S = 2


def load_plans(site_file: Path, logger_id: str | None) -> list["LoggerPlan"]:
    """Return the plan of each logger in a site file, or of the one with `logger_id`.

    Any warnings about the plans are printed.
    """
    from interrow.deploy.plan import plan_logger
    from interrow.deploy.wiring_table import plan_warnings
    from interrow.site.file import load_site

    site = load_site(site_file)
    if not site.logger:
        raise InputError(f"{site_file}: has no [[logger]]. See docs/examples/station.toml for one.")
    plans = [plan_logger(site, logger) for logger in site.logger if logger_id in (None, logger.id)]
    if not plans:
        hint = suggest_name(str(logger_id), [logger.id for logger in site.logger])
        raise InputError(f'{site_file}: has no logger "{logger_id}". {hint}')
    for plan in plans:
        for warning in plan_warnings(plan):
            warn(f"logger {plan.logger.id}: {warning}")
    return plans


def load_single_plan(site_file: Path, logger_id: str | None) -> "LoggerPlan":
    """Return the plan of one logger, which must be named if the site file has several."""
    plan, *others = load_plans(site_file, logger_id)
    if others:
        raise InputError(
            f"{site_file}: has several loggers. Choose one, as --logger {plan.logger.id}."
        )
    return plan


@app.command()
def build(site_file: SiteFile, output: Output, logger: LoggerId = None) -> None:
    """Build a logger's firmware, and print its wiring.

    The command checks the site file's loggers, and writes the firmware and wiring.txt. If it builds
    several loggers, each gets a folder of its own. No board is needed.
    """
    from interrow.deploy.bundle import build_bundle, write_bundle
    from interrow.deploy.wiring_table import format_wiring_table

    bundles = [(plan, build_bundle(plan)) for plan in load_plans(site_file, logger)]
    for plan, files in bundles:
        folder = output / plan.logger.id if len(bundles) > 1 else output
        write_bundle(folder, files | {"wiring.txt": format_wiring_table(plan).encode()})
        size = sum(len(content) for path, content in files.items() if path.endswith(".mpy"))
        print(f"{format_wiring_table(plan)}Wrote {folder}, with {size / 1000:.1f} kB of bytecode.")


def _warn_of_records_in_memory(board_info: dict[str, Any]) -> None:
    if in_memory := board_info["in_memory"]:
        lost = format_count(in_memory, "record")
        warn(f"the flash is failing, and the restart loses {lost}.")


@app.command()
def deploy(site_file: SiteFile, port: PortName, logger: LoggerId = None) -> None:
    """Install the firmware on a board, and set its clock.

    The firmware is built from the site file. Records that are already on the board are kept.
    """
    from interrow.deploy.bundle import build_bundle
    from interrow.deploy.install import install_bundle, read_secrets, set_clock
    from interrow.deploy.port import open_board

    plan = load_single_plan(site_file, logger)
    files = build_bundle(plan) | {
        "secrets.json": json.dumps(read_secrets(plan), ensure_ascii=False).encode()
    }
    with open_board(port) as board:
        with suppress(InputError):  # A new board has no firmware to answer.
            _warn_of_records_in_memory(board.attach())
        with show_progress("Copying", len(files)) as progress:
            install_bundle(board, plan, files, progress)
        if not set_clock(board):
            warn("no clock chip kept the time. Check the board with `interrow logger status`.")
    print(f"Logger {plan.logger.id} is installed and running.")


@app.command()
def status(port: PortName) -> None:
    """Show a board's health and its sensors' readings.

    The command reads every sensor once, and then scans each bus to list the devices that answer.
    """
    from interrow.deploy.port import open_board
    from interrow.deploy.status_text import describe_health
    from interrow.variables import describe_qc_flags, find_variable

    with open_board(port) as board:
        board_info = board.attach()
        print(describe_health(board_info), end="\n\n")
        _warn_of_records_in_memory(board_info)
        for name, value, faults in board.call("read_sensors"):
            variable = find_variable(name)
            unit = variable.unit if variable and variable.unit != "1" else ""
            reading = describe_qc_flags(faults) if faults else f"{value:.5g} {unit}"
            print(f"{name:<20}{reading}".rstrip())
        print("\nScanning the buses.", file=sys.stderr)
        for bus, devices in board.call("scan_buses").items():
            shown = ["".join(filter(str.isprintable, device)) for device in devices]
            print(f"\n{bus}:", *shown or ["nothing answers"], sep="\n  ")


@app.command()
def pull(port: PortName, store: StoreFile) -> None:
    """Copy a board's records into a store.

    If the board's clock is wrong, it is also set from this computer's.
    """
    from interrow.deploy import download
    from interrow.deploy.install import set_clock
    from interrow.deploy.port import open_board
    from interrow.store.database import Store
    from interrow.store.receiver import Receiver

    with open_board(port) as board, closing(Store(store)) as open_store:
        board_info, receiver = board.attach(), Receiver(open_store)
        board_time = board_info["status"]["time"]
        is_wrong = board_time is None or abs(board_time - time.time()) > _CLOCK_TOLERANCE_S
        with show_progress("Copying", board_info["status"]["backlog"]) as progress:
            download.pull_records(board, board_info, receiver, progress)
        if is_wrong and set_clock(board):
            print("The board's clock was wrong, and has been set from this computer's.")
    print(f"Added {format_count(receiver.counts['stored'], 'record')} to {store}.")
