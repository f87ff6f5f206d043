"""The command line, with one module for each command.

A command's docstring and option help are what `--help` and the manual's command reference show.
Commands import what they need only when they run, so that help appears quickly.
"""

import gc
import io
import sys
from typing import Annotated

import typer

from interrow.cli import (
    access,
    backup,
    calibrate,
    convert,
    demo,
    eddy,
    hil,
    init,
    logger,
    run,
    serve,
    simulate,
    tdr,
)
from interrow.errors import InputError
from interrow.version import __version__

app = typer.Typer(
    help="Soil heat flux, evapotranspiration and crop water stress from field sensors.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo.demo)
app.command()(init.init)
app.command()(convert.convert)
app.command()(run.run)
app.command()(simulate.simulate)
app.command(cls=calibrate.CalibrateCommand)(calibrate.calibrate)
app.command()(eddy.eddy)
app.command()(tdr.tdr)
app.command()(serve.serve)
app.command()(backup.backup)
app.command()(hil.hil)
app.add_typer(logger.app, name="logger")
app.add_typer(access.app, name="access")


def _show_version(requested: bool) -> None:
    if requested:
        print(f"interrow {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. An InputError is printed as a plain message, with exit status 1."""
    gc.set_threshold(50_000)  # Imports create many objects and no garbage.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # An old console may lack some symbols.
    try:
        app(prog_name="interrow")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # This spares the interpreter a last search of every object as it exits.
