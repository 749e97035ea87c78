"""Plain functions as Prefect tasks with readable names."""

from collections.abc import Callable
from functools import partial
from typing import Any, ParamSpec, TypeVar

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

P = ParamSpec("P")
R = TypeVar("R")


def step(title: str, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
    return _task(title, function)(partial(function, *args, **kwargs))


def start(title: str, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> PrefectFuture[R]:
    """Like `step`, on the flow's task runner."""
    return _task(title, function).submit(partial(function, *args, **kwargs))


def _task(title: str, function: Callable) -> Task:
    return _perform.with_options(name=function.__name__.replace("_", "-"), task_run_name=lambda: title)


# The arguments travel inside a partial, where Prefect neither searches nor hashes them. Reuse is the tile store's job.
@task(cache_policy=NO_CACHE, persist_result=False)
def _perform(work: Callable[[], Any]) -> Any:
    return work()
