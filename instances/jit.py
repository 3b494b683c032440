"""How kernels are compiled: Numba, cached on disk, free of the GIL.

Numba keys a kernel's cache on its own file alone, so it would keep stale copies of what it calls in other files.
Here the key also holds every source file that the kernel's module imports from, directly or not.

Numba compiles a kernel anew for each integer width and each literal that it is called with. Hence, in kernels, `x + 0`
to widen a 32-bit value, and `x - x` for a 0 that is no literal.
"""

import functools
import hashlib
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numpy.typing import NDArray

from instances.budget import compile_clock

I32 = NDArray[np.int32]
I64 = NDArray[np.int64]
U64 = NDArray[np.uint64]
F64 = NDArray[np.float64]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])

_FROM_IMPORT = re.compile(rb"^from ([\w.]+) import", re.MULTILINE)


@functools.cache
def _read_module(name: str) -> tuple[bytes, list[str]]:
    """Return a module's source, and the modules with kernels or their data that it imports from."""
    source = Path(sys.modules[name].__file__ or "").read_bytes()
    imported = [match.decode() for match in _FROM_IMPORT.findall(source)]
    return source, [other for other in imported if _holds_kernel_parts(other)]


def _holds_kernel_parts(name: str) -> bool:
    path = getattr(sys.modules.get(name), "__file__", None) or ""
    return path.endswith(".py") and b"\nfrom instances.jit import" in Path(path).read_bytes()


@functools.cache
def _source_digest(module: str) -> str:
    names = [module]
    for name in names:
        names.extend(other for other in dict.fromkeys(_read_module(name)[1]) if other not in names)
    return hashlib.sha256(b"".join(_read_module(name)[0] for name in names)).hexdigest()


class _SourceKeyedCache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # A changed stamp empties the index, so stale entries are overwritten and never unpickled.
        self._cache_file._source_stamp = _source_digest(function.__module__)


def _compile(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        try:
            dispatcher._cache = _SourceKeyedCache(function)
        except RuntimeError:  # no writable folder for a cache: compile in every process
            return cast(Function, dispatcher)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that Python may call, and that may allocate arrays."""
    return _compile(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays, and so needs no reference counts."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Compile a lean kernel that only other kernels may call. With no Python wrapper it compiles much faster."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inline_kernel(function: Function) -> Function:
    """Compile a small inner kernel into its callers. A real call would copy every array of its bundles."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


class _CompileListener(event.Listener):  # type: ignore[misc]
    """Stops the clock of every budget while Numba compiles. Loading from the cache raises no such event."""

    def on_start(self, _: object) -> None:
        compile_clock.enter(time.monotonic())

    def on_end(self, _: object) -> None:
        compile_clock.leave(time.monotonic())


event.register("numba:compile", _CompileListener())
