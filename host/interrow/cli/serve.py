"""interrow serve"""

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
    from interrow.site.loggers import BrokerAddress

    try:
        return BrokerAddress.from_url(url)
    except ValueError as error:
        raise InputError(f"--broker {error}.") from None


def install_stop_handlers() -> threading.Event:
    """Set by Ctrl-C and SIGTERM."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def print_addresses(running: "RunningService") -> None:
    loggers = sum(len(it.site.logger) for it in running.service.sites.values())
    host, port, tls = running.broker
    place = f"mqtt{'s' * tls}://{f'[{host}]' if ':' in host else host}:{port}"
    print(
        f"Listening to {format_count(loggers, 'logger')} at {place}. Ctrl-C stops.", file=sys.stderr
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
            metavar="FILE", help=f"Made if absent. Default: {_STORE_NAME} beside the first SITE."
        ),
    ] = None,
    port: PagePort = None,
    broker_port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="N", help="The broker's. Default: 1883, or 8883 with TLS."
        ),
    ] = None,
    broker: BrokerUrl = None,
    listen: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs --credentials.")
    ] = "127.0.0.1",
    credentials: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Accounts, from `interrow access`.")
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For TLS on page and broker, in PEM.")
    ] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's.")] = None,
) -> None:
    """Store loggers' records, model them, and serve a live page. It runs until stopped."""
    if broker and broker_port is not None:
        raise typer.BadParameter(
            "it is for the embedded broker, and --broker joins another.", param_hint="--broker-port"
        )
    if (certificate is None) != (key is None):
        raise typer.BadParameter("give both or neither.", param_hint="--certificate and --key")
    stop = install_stop_handlers()

    from interrow.service.runner import ServiceOptions, run_service
    from interrow.site.file import load_site

    address, sites = (
        parse_broker_url(broker) if broker else None,
        [load_site(it) for it in site_files],
    )
    if not any(it.logger or it.input for it in sites):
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
    stored, refused = (
        format_count(counts["stored"], "record"),
        format_count(counts["refused"], "message"),
    )
    print(f"Stored {stored}; refused {refused}.")
