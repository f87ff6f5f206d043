"""The `interrow demo` command, which runs the whole system on a simulated field."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from interrow.cli.console import show_progress
from interrow.cli.options import BrokerUrl, Output, PagePort
from interrow.cli.run import run_site
from interrow.cli.serve import install_stop_handlers, parse_broker_url, print_addresses
from interrow.errors import InputError, format_count

Days = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=120,
        metavar="N",
        help="The number of days to simulate. Default: 3, or 30 with --pivot.",
    ),
]
Pivot = Annotated[
    bool,
    typer.Option("--pivot", help="Simulate a field that a centre pivot waters by prescription."),
]


def demo(
    days: Days = None,
    pivot: Pivot = False,
    broker: BrokerUrl = None,
    output: Output = Path("demo-output"),
    serve: Annotated[
        bool, typer.Option("--serve", help="Show the field live on a web page, until stopped.")
    ] = False,
    port: PagePort = None,
) -> None:
    """Try interrow on a simulated cotton field.

    Simulated sensors feed the logger's firmware, which sends its records by MQTT to a store. The
    models then run on those records, and a report is written. No hardware or data files are needed.
    """
    if pivot and broker:
        raise typer.BadParameter("--pivot uses no logger, and so no broker.", param_hint="--broker")
    if port is not None and not serve:
        raise typer.BadParameter("there is no page without --serve.", param_hint="--port")
    if pivot:
        _run_pivot(days or 30, output)
        if serve:
            _serve_pivot(port, output)
    elif serve:
        _serve_station(days or 3, broker, port, output)
    else:
        _run_station(days or 3, broker, output)


def _serve_station(days: int, broker: str | None, port: int | None, output: Path) -> None:
    stop = install_stop_handlers()

    from interrow_hil.demo.live import SECONDS_PER_RECORD, serve_demo

    print(
        f"Simulating {format_count(days, 'day')} at full speed, and then a quarter of an hour "
        f"every {SECONDS_PER_RECORD} s.",
        file=sys.stderr,
    )
    serve_demo(
        days, parse_broker_url(broker) if broker else None, port, output, stop, print_addresses
    )


def _serve_pivot(port: int | None, output: Path) -> None:
    from interrow_hil.demo.live import serve_pivot_demo

    serve_pivot_demo(port, output, install_stop_handlers(), print_addresses)


def _run_pivot(days: int, output: Path) -> None:
    from interrow_hil.demo.pivot import run_pivot_demo

    print(
        f"Simulating {format_count(days, 'day')} under a pivot. The readings go straight to a "
        "file, with no firmware or broker.",
        file=sys.stderr,
    )
    with show_progress("Irrigating", days) as progress:
        summary = run_pivot_demo(days, output, progress)
    run_site(output / "site.toml", [], output)
    print(f"\n{summary}")


def _run_station(days: int, broker: str | None, output: Path) -> None:
    from interrow_hil.demo.station import run_demo
    from interrow_hil.virtual_board import has_micropython

    address = parse_broker_url(broker) if broker else None
    interpreter = (
        "MicroPython" if has_micropython() else "CPython, since MicroPython is not installed"
    )
    print(
        f"Simulating {format_count(days, 'day')}. The firmware runs on {interpreter}.",
        file=sys.stderr,
    )
    with show_progress("Logging", days * 24) as progress:
        outcome = run_demo(days, address, output, progress)
    print(
        f"Stored {outcome.stored} of {outcome.expected} records, each once. The logger's soil heat "
        f"flux is within {outcome.soil_heat_rmse:.1f} W/m2 (RMSE) of the simulated truth."
    )
    run_site(output / "site.toml", [], output)
    if outcome.stored != outcome.expected:
        raise InputError("Some records did not arrive. Check the broker's limits and log.")
    if outcome.firmware_errors:
        raise InputError(
            f"The virtual board found a fault in the firmware: {outcome.firmware_errors[0]}"
        )
