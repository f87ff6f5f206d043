"""interrow logger"""

import json
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from interrow.cli.console import progress_of, warn
from interrow.cli.options import LoggerId, Output, SiteFile
from interrow.errors import InputError, counted, suggestion

if TYPE_CHECKING:
    from interrow.deploy.plan import Plan

app = typer.Typer(
    help="Build the firmware, and work with a board on a serial port.", no_args_is_help=True
)

PortName = Annotated[
    str, typer.Option("--port", metavar="DEVICE", help="Such as /dev/ttyACM0 or COM3.")
]
StoreFile = Annotated[Path, typer.Option(metavar="FILE", help="The store; made if absent.")]
_CLOCK_TOLERANCE_S = 2


def plans_of(site_file: Path, wanted: str | None) -> list["Plan"]:
    from interrow.deploy.plan import plan_logger
    from interrow.deploy.wiring_table import cautions
    from interrow.site.file import load_site

    site = load_site(site_file)
    if not site.logger:
        raise InputError(f"{site_file}: has no [[logger]]. See docs/examples/station.toml for one.")
    plans = [plan_logger(site, logger) for logger in site.logger if wanted in (None, logger.id)]
    if not plans:
        hint = suggestion(str(wanted), [logger.id for logger in site.logger])
        raise InputError(f'{site_file}: has no logger "{wanted}". {hint}')
    for plan in plans:
        for caution in cautions(plan):
            warn(f"logger {plan.logger.id}: {caution}")
    return plans


def one_plan(site_file: Path, wanted: str | None) -> "Plan":
    plan, *others = plans_of(site_file, wanted)
    if others:
        raise InputError(
            f"{site_file}: has several loggers. Choose one, as --logger {plan.logger.id}."
        )
    return plan


@app.command()
def build(site_file: SiteFile, output: Output, logger: LoggerId = None) -> None:
    """Check the site file, write the firmware, and print the wiring."""
    from interrow.deploy.bundle import bundle, write_bundle
    from interrow.deploy.wiring_table import wiring_sheet

    bundles = [(plan, bundle(plan)) for plan in plans_of(site_file, logger)]
    for plan, files in bundles:
        folder = output / plan.logger.id if len(bundles) > 1 else output
        write_bundle(folder, files | {"wiring.txt": wiring_sheet(plan).encode()})
        size = sum(len(content) for path, content in files.items() if path.endswith(".mpy"))
        print(f"{wiring_sheet(plan)}Wrote {folder}, with {size / 1000:.1f} kB of bytecode.")


def _warn_of_memory(described: dict[str, Any]) -> None:
    if held := described["in_memory"]:
        lost = counted(held, "record")
        warn(f"the flash is failing, and the restart loses {lost}.")


@app.command()
def deploy(site_file: SiteFile, port: PortName, logger: LoggerId = None) -> None:
    """Install the firmware and set the clock. Records already on the board are kept."""
    from interrow.deploy.bundle import bundle
    from interrow.deploy.install import install, secrets_for, set_clock
    from interrow.deploy.port import attached

    plan = one_plan(site_file, logger)
    files = bundle(plan) | {
        "secrets.json": json.dumps(secrets_for(plan), ensure_ascii=False).encode()
    }
    with attached(port) as board:
        with suppress(InputError):  # a new board has no firmware to ask
            _warn_of_memory(board.attach())
        with progress_of("Copying", len(files)) as progress:
            install(board, plan, files, progress)
        if not set_clock(board):
            warn("no clock chip kept the time. Check it with `status`.")
    print(f"Logger {plan.logger.id} is installed and running.")


@app.command()
def status(port: PortName) -> None:
    """Show the board's health, read every sensor, and scan the buses."""
    from interrow.deploy.port import attached
    from interrow.deploy.status_text import describe_health
    from interrow.variables import describe_faults, variable_of

    with attached(port) as board:
        described = board.attach()
        print(describe_health(described), end="\n\n")
        _warn_of_memory(described)
        for name, value, faults in board.ask("read_sensors"):
            variable = variable_of(name)
            unit = variable.unit if variable and variable.unit != "1" else ""
            print(
                f"{name:<20}{describe_faults(faults) if faults else f'{value:.5g} {unit}'}".rstrip()
            )
        print("\nScanning the buses.", file=sys.stderr)
        for bus, found in board.ask("scan_buses").items():
            shown = ["".join(filter(str.isprintable, it)) for it in found]
            print(f"\n{bus}:", *shown or ["nothing answers"], sep="\n  ")


@app.command()
def pull(port: PortName, store: StoreFile) -> None:
    """Copy the board's records into a store, and correct its clock."""
    from interrow.deploy import pulling
    from interrow.deploy.install import set_clock
    from interrow.deploy.port import attached
    from interrow.store.database import Store
    from interrow.store.receiver import Receiver

    with attached(port) as board, closing(Store(store)) as opened:
        described, receiver = board.attach(), Receiver(opened)
        shown = described["status"]["time"]
        is_wrong = shown is None or abs(shown - time.time()) > _CLOCK_TOLERANCE_S
        with progress_of("Copying", described["status"]["backlog"]) as progress:
            pulling.pull(board, described, receiver, progress)
        if is_wrong and set_clock(board):
            print("The board's clock was wrong, and has been set from this computer's.")
    print(f"Added {counted(receiver.counts['stored'], 'record')} to {store}.")
