"""The Prefect server of a run: the user's own if one is configured, else a private one that ends with the run."""

import logging
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

from prefect import get_client, settings
from prefect.logging.handlers import PrefectConsoleHandler

from isophone.errors import InputError, Problem

STARTUP_TIMEOUT_S = 300


@contextmanager
def prefect_server(meanwhile: Callable[[], object]) -> Iterator[None]:
    """`meanwhile` runs while the server starts."""
    with ExitStack() as stack:
        stack.enter_context(_quiet_console())
        if threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            # By default SIGTERM ends Python on the spot, and the server would outlive it.
            signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        if address := settings.PREFECT_API_URL.value():
            _require_answer(address)
            meanwhile()
        else:
            stack.enter_context(_private_server(meanwhile))
        yield


@contextmanager
def _private_server(meanwhile: Callable[[], object]) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.server.api.server import SubprocessASGIServer

    server = SubprocessASGIServer()
    with tempfile.TemporaryDirectory(prefix="isophone-", ignore_cleanup_errors=True) as home:
        private = {
            settings.PREFECT_SERVER_DATABASE_CONNECTION_URL: f"sqlite+aiosqlite:///{home}/prefect.db",
            settings.PREFECT_SERVER_ANALYTICS_ENABLED: False,
            settings.PREFECT_API_BLOCKS_REGISTER_ON_START: False,
            settings.PREFECT_LOGGING_TO_API_ENABLED: False,
        }
        try:
            with ThreadPoolExecutor(1) as pool, settings.temporary_settings(private):
                prepared = pool.submit(meanwhile)
                server.start(STARTUP_TIMEOUT_S)
                prepared.result()
            with settings.temporary_settings(private | {settings.PREFECT_API_URL: server.api_url}):
                try:
                    yield
                finally:
                    EventsWorker.drain_all()
        finally:
            server.stop()


@contextmanager
def _quiet_console() -> Iterator[None]:
    """The command reports failures itself. A user's own server still gets every log line."""
    loggers = [logging.getLogger(), *map(logging.getLogger, ("prefect", "prefect.server", "prefect._internal"))]
    consoles = {h: h.level for logger in loggers for h in logger.handlers if isinstance(h, PrefectConsoleHandler)}
    for console in consoles:
        console.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for console, level in consoles.items():
            console.setLevel(level)


def _require_answer(address: str) -> None:
    with settings.temporary_settings({settings.PREFECT_CLIENT_MAX_RETRIES: 0}):
        client = get_client(sync_client=True)
        try:
            with client:
                client.hello()
        except Exception as error:
            # The host alone: the address may hold a password.
            cause = f"the Prefect server at {urlsplit(address).hostname} cannot be used ({type(error).__name__})"
            remedy = "Start it, or unset PREFECT_API_URL to run without a server of your own."
            raise InputError(Problem("PREFECT_API_URL", cause, remedy)) from None
