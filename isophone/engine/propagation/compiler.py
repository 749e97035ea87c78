"""How the engine is compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one row of a structured array, passed by reference

_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # nothing here allocates, so arrays need no reference counting
    "error_model": "numpy",
    "fastmath": {"contract", "nsz", "arcp"},  # infinity keeps its meaning
    "no_cfunc_wrapper": True,
}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, **_OPTIONS}
_SOURCES = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()


class _EngineCache(FunctionCache):
    """Numba watches only the file of the cached function; ours call into the whole package."""

    def _index_key(self, sig: object, codegen: object) -> tuple[object, str]:
        return super()._index_key(sig, codegen), _SOURCES

    def load_overload(self, sig: object, target_context: object) -> object:
        compiled = super().load_overload(sig, target_context)
        if compiled is None:
            _announce_compilation()
        return compiled


def had_to_compile() -> bool:
    return _announce_compilation.cache_info().currsize > 0


@cache
def _announce_compilation() -> None:
    print("Compiling the engine for this machine. This happens once and takes under a minute.", file=sys.stderr)


def formula(function: Function) -> Function:
    """A small function, compiled into its callers."""
    return cast(Function, njit(forceinline=True, **_INTERNAL)(function))


def routine(function: Function) -> Function:
    """A larger function that only compiled code calls."""
    return cast(Function, njit(**_INTERNAL)(function))


def entry_point(function: Function) -> Function:
    """A function that Python calls. It releases the GIL and is kept on disk."""
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    if compiled is not function:  # as it is with NUMBA_DISABLE_JIT
        with suppress(RuntimeError):  # no writable folder anywhere: compile in each process
            compiled._cache = _EngineCache(function)
    return cast(Function, compiled)
