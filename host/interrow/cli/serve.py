"""The `interrow serve` command, which runs the live service."""

import signal
import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from interrow.cli.console import warn
from interrow.cli.options import BrokerUrl, PagePort, SiteFiles
from interrow.errors import InputError, format_count

if TYPE_CHECKING:
    from interrow.service.runner import RunningService
    from interrow.site.loggers import BrokerAddress

_STORE_NAME = "records.sqlite"


def parse_broker_url(url: str) -> "BrokerAddress":
    """Return the address in the option --broker, or raise InputError."""
    from interrow.site.loggers import BrokerAddress

    try:
        return BrokerAddress.from_url(url)
    except ValueError as error:
        raise InputError(f"--broker {error}.") from None


def install_stop_handlers() -> threading.Event:
    """Return an event that Ctrl-C and SIGTERM will set from now on."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def print_addresses(running: "RunningService") -> None:
    """Print the addresses of the service's broker and page, and any warnings."""
    loggers = sum(len(state.site.logger) for state in running.service.sites.values())
    host, port, tls = running.broker
    broker_url = f"mqtt{'s' * tls}://{f'[{host}]' if ':' in host else host}:{port}"
    print(
        f"Listening to {format_count(loggers, 'logger')} at {broker_url}. Ctrl-C stops.",
        file=sys.stderr,
    )
    print(f"Page: {running.page_url}", file=sys.stderr)
    if (address := urlsplit(running.page_url).hostname) in ("0.0.0.0", "::"):
        print(f"On a phone, put this computer's address in place of {address}.", file=sys.stderr)
    warn(*running.warnings)


def serve(
    site_files: SiteFiles,
    store: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The store of records, which is created if absent. "
            f"Default: {_STORE_NAME} beside the first site file.",
        ),
    ] = None,
    port: PagePort = None,
    broker_port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The embedded broker's port. Default: 1883, or 8883 with TLS.",
        ),
    ] = None,
    broker: BrokerUrl = None,
    listen: Annotated[
        str,
        typer.Option(
            metavar="ADDRESS",
            help="The address on which the page and the embedded broker listen. An address that "
            "other machines can reach, such as 0.0.0.0, needs --credentials.",
        ),
    ] = "127.0.0.1",
    credentials: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="The credentials file from `interrow access`. With it, every user must log in.",
        ),
    ] = None,
    certificate: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A TLS certificate in PEM format, for the page and the embedded broker.",
        ),
    ] = None,
    key: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The certificate's private key, in PEM format."),
    ] = None,
) -> None:
    """Receive loggers' records, and show live results on a page.

    The service stores the records that loggers send by MQTT, and runs the models as they arrive. It
    offers the results on a web page, through a JSON API and by MQTT. It runs until it is stopped
    with Ctrl-C.
    """
    if broker and broker_port is not None:
        raise typer.BadParameter(
            "this option is for the embedded broker, which --broker replaces.",
            param_hint="--broker-port",
        )
    if (certificate is None) != (key is None):
        raise typer.BadParameter("give both or neither.", param_hint="--certificate and --key")
    stop = install_stop_handlers()

    from interrow.service.runner import ServiceOptions, run_service
    from interrow.site.file import load_site

    address = parse_broker_url(broker) if broker else None
    sites = [load_site(path) for path in site_files]
    if not any(site.logger or site.input for site in sites):
        raise InputError(f"{site_files[0]}: has no [[logger]] and no [[input]]. Add one.")
    options = ServiceOptions(
        store=store or site_files[0].with_name(_STORE_NAME),
        port=port,
        broker_port=broker_port,
        broker=address,
        listen=listen,
        credentials=credentials,
        certificate=(certificate, key) if certificate and key else None,
    )
    with run_service(sites, options) as running:
        print_addresses(running)
        running.run_until(stop)
    counts = running.service.receiver.counts
    stored = format_count(counts["stored"], "record")
    refused = format_count(counts["refused"], "message")
    print(f"Stored {stored}; refused {refused}.")
