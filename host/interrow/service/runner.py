"""Starts the parts of the service, and stops them in the reverse order."""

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
    store: Path
    port: int | None = None
    broker_port: int | None = None
    broker: BrokerAddress | None = None  # to join, in place of the embedded one
    listen: str = LOOPBACK
    credentials: Path | None = None
    certificate: tuple[Path, Path] | None = None  # with its key
    rate_limited: bool = True


@dataclass(frozen=True)
class RunningService:
    service: Service
    page_url: str
    broker: BrokerAddress  # as loggers reach it
    warnings: list[str]
    _threads: list[threading.Thread]

    def check_threads(self) -> None:
        """Better to stop, and be started again, than to seem well."""
        if not all(it.is_alive() for it in self._threads):
            raise InputError("A part of the service has failed. Start it again, and report this.")

    def run_until(self, stop: threading.Event) -> None:
        while not stop.wait(1):
            self.check_threads()


def _in_thread(stack: ExitStack, part: Monitor | JobQueue) -> threading.Thread:
    thread = threading.Thread(target=part.run, name=type(part).__name__, daemon=True)
    thread.start()
    stack.callback(thread.join)
    stack.callback(part.stop)
    return thread


def _cautions(
    sites: Sequence[Site], options: ServiceOptions, accounts: Accounts | None
) -> list[str]:
    cautions = accounts.warnings(sites) if accounts else []
    if not (is_loopback(options.listen) or options.certificate):
        cautions.append("Passwords cross the network as plain text. Give --certificate and --key.")
    elif is_loopback(options.listen) and not options.broker:
        remote = [it for it in sites if it.mqtt and not is_loopback(_host_of(it.mqtt.broker))]
        cautions += [
            f"{it.path}: its loggers cannot reach a broker on loopback. "
            "Give --listen and --credentials, or join theirs with --broker."
            for it in remote[:1]
        ]
    return cautions


def _host_of(url: str) -> str:
    return BrokerAddress.from_url(url).host


@contextmanager
def run_service(
    sites: Sequence[Site], options: ServiceOptions, now: Callable[[], float] = time.time
) -> Iterator[RunningService]:
    if not (options.credentials or is_loopback(options.listen)):
        raise InputError(
            f"--listen {options.listen} opens the service to others, so it needs --credentials. "
            "`interrow access` makes that file."
        )
    states = create_site_states(sites)
    accounts = Accounts(options.credentials) if options.credentials else None
    tls = server_context(*options.certificate) if options.certificate else None
    loggers = [LoggerName(name, it.id) for name, site in states.items() for it in site.site.logger]
    authorities = (it.folder / it.mqtt.authority for it in sites if it.mqtt and it.mqtt.authority)
    with ExitStack() as stack:
        listener = stack.enter_context(bind_socket(options.listen, options.port))
        receiver = Receiver(stack.enter_context(closing(Store(options.store))), now)
        results.prepare_results_file(results.results_path(options.store))
        kept = stack.enter_context(results.open_results(results.results_path(options.store)))
        if options.broker:
            public, joined, login = options.broker, options.broker, None
        else:
            port = (8883 if tls else 1883) if options.broker_port is None else options.broker_port
            port, joined, login = stack.enter_context(
                serve_broker(
                    options.listen,
                    port,
                    accounts=accounts,
                    tls=tls,
                    on_refusal=receiver.count_refusal,
                )
            )
            public = BrokerAddress(options.listen, port, bool(tls))
        authority, limits = next(authorities, None), options.rate_limited
        link = stack.enter_context(
            connect_host_client(
                joined, loggers, receiver, authority, login=login, rate_limited=limits
            )
        )
        scheduler = JobQueue(states, options.store, kept, now)
        monitor = Monitor(states, options.store, receiver, link)
        monitor.refresh()
        service = Service(states, options.store, receiver, link, monitor, scheduler)
        threads = [_in_thread(stack, scheduler), _in_thread(stack, monitor)]
        threads.append(stack.enter_context(serve_pages(service, listener, accounts, tls)))
        threads += filter(None, [link.writer_thread])
        host = f"[{options.listen}]" if ":" in options.listen else options.listen
        page = f"http{'s' * bool(tls)}://{host}:{listener.getsockname()[1]}/"
        yield RunningService(service, page, public, _cautions(sites, options, accounts), threads)
