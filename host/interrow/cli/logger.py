"""interrow logger"""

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
    help="Build the firmware, and work with a board on a serial port.", no_args_is_help=True
)

PortName = Annotated[
    str, typer.Option("--port", metavar="DEVICE", help="Such as /dev/ttyACM0 or COM3.")
]
StoreFile = Annotated[Path, typer.Option(metavar="FILE", help="The store; made if absent.")]
_CLOCK_TOLERANCE_S = 2


def load_plans(site_file: Path, logger_id: str | None) -> list["LoggerPlan"]:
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
        for caution in plan_warnings(plan):
            warn(f"logger {plan.logger.id}: {caution}")
    return plans


def load_single_plan(site_file: Path, logger_id: str | None) -> "LoggerPlan":
    plan, *others = load_plans(site_file, logger_id)
    if others:
        raise InputError(
            f"{site_file}: has several loggers. Choose one, as --logger {plan.logger.id}."
        )
    return plan


@app.command()
def build(site_file: SiteFile, output: Output, logger: LoggerId = None) -> None:
    """Check the site file, write the firmware, and print the wiring."""
    from interrow.deploy.bundle import build_bundle, write_bundle
    from interrow.deploy.wiring_table import format_wiring_table

    bundles = [(plan, build_bundle(plan)) for plan in load_plans(site_file, logger)]
    for plan, files in bundles:
        folder = output / plan.logger.id if len(bundles) > 1 else output
        write_bundle(folder, files | {"wiring.txt": format_wiring_table(plan).encode()})
        size = sum(len(content) for path, content in files.items() if path.endswith(".mpy"))
        print(f"{format_wiring_table(plan)}Wrote {folder}, with {size / 1000:.1f} kB of bytecode.")


def _warn_of_memory(described: dict[str, Any]) -> None:
    if held := described["in_memory"]:
        lost = format_count(held, "record")
        warn(f"the flash is failing, and the restart loses {lost}.")


@app.command()
def deploy(site_file: SiteFile, port: PortName, logger: LoggerId = None) -> None:
    """Install the firmware and set the clock. Records already on the board are kept."""
    from interrow.deploy.bundle import build_bundle
    from interrow.deploy.install import install_bundle, read_secrets, set_clock
    from interrow.deploy.port import open_board

    plan = load_single_plan(site_file, logger)
    files = build_bundle(plan) | {
        "secrets.json": json.dumps(read_secrets(plan), ensure_ascii=False).encode()
    }
    with open_board(port) as board:
        with suppress(InputError):  # a new board has no firmware to ask
            _warn_of_memory(board.attach())
        with show_progress("Copying", len(files)) as progress:
            install_bundle(board, plan, files, progress)
        if not set_clock(board):
            warn("no clock chip kept the time. Check it with `status`.")
    print(f"Logger {plan.logger.id} is installed and running.")


@app.command()
def status(port: PortName) -> None:
    """Show the board's health, read every sensor, and scan the buses."""
    from interrow.deploy.port import open_board
    from interrow.deploy.status_text import describe_health
    from interrow.variables import describe_qc_flags, find_variable

    with open_board(port) as board:
        described = board.attach()
        print(describe_health(described), end="\n\n")
        _warn_of_memory(described)
        for name, value, faults in board.call("read_sensors"):
            variable = find_variable(name)
            unit = variable.unit if variable and variable.unit != "1" else ""
            print(
                f"{name:<20}{describe_qc_flags(faults) if faults else f'{value:.5g} {unit}'}".rstrip()
            )
        print("\nScanning the buses.", file=sys.stderr)
        for bus, found in board.call("scan_buses").items():
            shown = ["".join(filter(str.isprintable, it)) for it in found]
            print(f"\n{bus}:", *shown or ["nothing answers"], sep="\n  ")


@app.command()
def pull(port: PortName, store: StoreFile) -> None:
    """Copy the board's records into a store, and correct its clock."""
    from interrow.deploy import download
    from interrow.deploy.install import set_clock
    from interrow.deploy.port import open_board
    from interrow.store.database import Store
    from interrow.store.receiver import Receiver

    with open_board(port) as board, closing(Store(store)) as opened:
        described, receiver = board.attach(), Receiver(opened)
        shown = described["status"]["time"]
        is_wrong = shown is None or abs(shown - time.time()) > _CLOCK_TOLERANCE_S
        with show_progress("Copying", described["status"]["backlog"]) as progress:
            download.pull_records(board, described, receiver, progress)
        if is_wrong and set_clock(board):
            print("The board's clock was wrong, and has been set from this computer's.")
    print(f"Added {format_count(receiver.counts['stored'], 'record')} to {store}.")
