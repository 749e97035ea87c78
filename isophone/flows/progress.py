"""How far a run has come, on standard error: a bar on a terminal, a line now and then in a log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

LOG_INTERVAL_S = 10


def announce(step: str) -> None:
    Console(stderr=True).print(step, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Progress:
    """Counts receivers. The time left comes from the pace of the tiles that were computed, not those reused."""

    def __init__(self, total: int) -> None:
        self._total, self._done, self._computed, self._name = max(total, 1), 0, 0, ""
        self._started = self._logged = time.monotonic()
        console = Console(stderr=True)
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[status]}")
        self._bar = Bar(*columns, console=console, transient=True, disable=not console.is_terminal)
        self._task = self._bar.add_task("", total=self._total, status=self._status())

    @contextmanager
    def showing(self, name: str) -> Iterator[None]:
        self._name = name
        self._bar.update(self._task, description=name)
        self._bar.start()
        try:
            yield
        finally:
            self._bar.live.stop()

    def advance(self, receivers: int, reused: bool) -> None:
        self._done += receivers
        self._computed += 0 if reused else receivers
        self._bar.update(self._task, completed=self._done, status=self._status())
        if self._bar.disable and time.monotonic() - self._logged >= LOG_INTERVAL_S:
            self._logged = time.monotonic()
            announce(f"{self._name}: {self._status()}")

    def _status(self) -> str:
        status = f"{self._done / self._total:.0%}"
        if self._computed:
            left_s = (time.monotonic() - self._started) / self._computed * (self._total - self._done)
            status += f", {timedelta(seconds=round(left_s))} left"
        return status
