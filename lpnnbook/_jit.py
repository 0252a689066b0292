"""Compiling with Numba, and sharing compiled work among threads."""

import inspect
import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile a function on first use, and keep it on disk where that is possible.

    There is no fast-math, so that results do not depend on the processor's vector
    instructions, and NaN keeps its meaning.
    """
    # Numba renews its cache when the function's own file changes, but not when a
    # compiled function imported from another file does. The cache is filed under
    # the function's name, so put a checksum of those other files in the name.
    imported = [
        f.py_func
        for f in function.__globals__.values()
        if is_jitted(f) and f.__module__ != function.__module__
    ]
    sources = [f.__qualname__.encode() for f in imported]
    sources += [Path(inspect.getfile(f)).read_bytes() for f in imported]
    function.__qualname__ += f"_{zlib.crc32(b''.join(sources)):x}"

    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to: compile in every process
        return numba.njit(**options)(function)


def inner_loop(function: Function) -> Function:
    """`compiled`, for a function that creates no array and is called very often.

    It does without Numba's reference counting, which would cost a third of its time.
    """
    return compiled(function, _nrt=False, forceinline=True)


def in_threads(
    work: Callable[[slice], object], count: int, chunk: int, threads: int | None = None
) -> None:
    """Call ``work`` on slices that cover ``range(count)``, ``chunk`` items each.

    Compiled code cannot be interrupted, so a chunk should last well under a second.
    ``threads`` defaults to the number of processors this process may use.
    """
    if threads is None:
        affinity = getattr(os, "sched_getaffinity", None)
        threads = len(affinity(0)) if affinity else os.cpu_count() or 1
    if threads < 1:
        raise ValueError(f"threads must be at least 1; got {threads}")
    parts = [slice(k, min(k + chunk, count)) for k in range(0, count, chunk)]
    if threads == 1 or len(parts) <= 1:
        for part in parts:
            work(part)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)  # on Ctrl-C, drop the chunks not begun
