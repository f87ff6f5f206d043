"""Starting the parts of the service, and stopping them in the reverse order."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from interrow.auth.accounts import Accounts
from interrow.auth.tls import server_context
from interrow.errors import InputError
from interrow.mqtt.addresses import LOOPBACK, is_loopback
from interrow.mqtt.broker import serve_broker
from interrow.mqtt.client import connect_host_client
from interrow.service import results
from interrow.service.alerts import create_site_states
from interrow.service.job_queue import JobQueue
from interrow.service.monitor import Monitor
from interrow.service.web.context import Service
from interrow.service.web.server import bind_socket, serve_pages
from interrow.site.file import Site
from interrow.site.loggers import BrokerAddress
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver


@dataclass(frozen=True)
class ServiceOptions:
    """The options of `interrow serve`."""

    store: Path
    port: int | None = None  # for the page
    broker_port: int | None = None  # for the embedded broker
    broker: BrokerAddress | None = None  # a broker to use in place of the embedded one
    listen: str = LOOPBACK
    credentials: Path | None = None
    certificate: tuple[Path, Path] | None = None  # the TLS certificate and its key
    rate_limited: bool = True


@dataclass(frozen=True)
class RunningService:
    """A service that has started, with its addresses and the warnings to show to its user."""

    service: Service
    page_url: str
    broker: BrokerAddress  # the address at which loggers reach the broker
    warnings: list[str]
    _threads: list[threading.Thread]

    def check_threads(self) -> None:
        """Raise InputError if one of the service's threads has died.

        It is better for the service to stop, and be restarted, than to seem healthy when it is not.
        """
        if not all(thread.is_alive() for thread in self._threads):
            raise InputError("A part of the service has failed. Start it again, and report this.")

    def run_until(self, stop: threading.Event) -> None:
        """Wait until `stop` is set, and check the threads once a second meanwhile."""
        while not stop.wait(1):
            self.check_threads()


def _start_in_thread(stack: ExitStack, part: Monitor | JobQueue) -> threading.Thread:
    thread = threading.Thread(target=part.run, name=type(part).__name__, daemon=True)
    thread.start()
    stack.callback(thread.join)
    stack.callback(part.stop)
    return thread


def _startup_warnings(
    sites: Sequence[Site], options: ServiceOptions, accounts: Accounts | None
) -> list[str]:
    warnings = accounts.warnings(sites) if accounts else []
    if not (is_loopback(options.listen) or options.certificate):
        warnings.append("Passwords cross the network as plain text. Give --certificate and --key.")
    elif is_loopback(options.listen) and not options.broker:
        remote = [
            site for site in sites if site.mqtt and not is_loopback(_broker_host(site.mqtt.broker))
        ]
        warnings += [
            f"{site.path}: its loggers cannot reach a broker on loopback. "
            "Give --listen and --credentials, or join theirs with --broker."
            for site in remote[:1]
        ]
    return warnings


def _broker_host(url: str) -> str:
    return BrokerAddress.from_url(url).host


@contextmanager
def run_service(
    sites: Sequence[Site], options: ServiceOptions, now: Callable[[], float] = time.time
) -> Iterator[RunningService]:
    """Run the store, broker, models, monitor and web server for the sites until the block ends.

    `now` returns the current Unix time.
    """
    if not (options.credentials or is_loopback(options.listen)):
        raise InputError(
            f"--listen {options.listen} opens the service to others, so it needs --credentials. "
            "`interrow access` makes that file."
        )
    states = create_site_states(sites)
    accounts = Accounts(options.credentials) if options.credentials else None
    tls = server_context(*options.certificate) if options.certificate else None
    loggers = [
        LoggerName(name, logger.id)
        for name, state in states.items()
        for logger in state.site.logger
    ]
    authorities = (
        site.folder / site.mqtt.authority for site in sites if site.mqtt and site.mqtt.authority
    )
    with ExitStack() as stack:
        page_socket = stack.enter_context(bind_socket(options.listen, options.port))
        receiver = Receiver(stack.enter_context(closing(Store(options.store))), now)
        results.prepare_results_file(results.results_path(options.store))
        results_database = stack.enter_context(
            results.open_results(results.results_path(options.store))
        )
        if options.broker:
            public_address, client_address, login = options.broker, options.broker, None
        else:
            port = (8883 if tls else 1883) if options.broker_port is None else options.broker_port
            port, client_address, login = stack.enter_context(
                serve_broker(
                    options.listen,
                    port,
                    accounts=accounts,
                    tls=tls,
                    on_refusal=receiver.count_refusal,
                )
            )
            public_address = BrokerAddress(options.listen, port, bool(tls))
        authority, rate_limited = next(authorities, None), options.rate_limited
        host_client = stack.enter_context(
            connect_host_client(
                client_address, loggers, receiver, authority, login=login, rate_limited=rate_limited
            )
        )
        job_queue = JobQueue(states, options.store, results_database, now)
        monitor = Monitor(states, options.store, receiver, host_client)
        monitor.refresh()
        service = Service(states, options.store, receiver, host_client, monitor, job_queue)
        threads = [_start_in_thread(stack, job_queue), _start_in_thread(stack, monitor)]
        threads.append(stack.enter_context(serve_pages(service, page_socket, accounts, tls)))
        threads += filter(None, [host_client.writer_thread])
        host = f"[{options.listen}]" if ":" in options.listen else options.listen
        page_url = f"http{'s' * bool(tls)}://{host}:{page_socket.getsockname()[1]}/"
        yield RunningService(
            service, page_url, public_address, _startup_warnings(sites, options, accounts), threads
        )
