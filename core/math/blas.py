"""Limits BLAS to one thread: the matrices are small, and on a busy machine its threads only wait for each other."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np


@contextmanager
def one_thread() -> Iterator[None]:
    """The thread count belongs to the whole process, so it is restored on exit."""
    before = [(set_threads, get_threads()) for get_threads, set_threads in _thread_count_functions()]
    for set_threads, _ in before:
        set_threads(1)
    try:
        yield
    finally:
        for set_threads, count in before:
            set_threads(count)


@cache
def _thread_count_functions() -> list[tuple[Any, Any]]:
    """Thread-count (getter, setter) pairs of the OpenBLAS in numpy's and scipy's wheels. Other BLAS are left alone."""
    import scipy.linalg

    found = []
    for package in (Path(str(module.__file__)).parent for module in (np, scipy)):
        for path in (*package.with_suffix(".libs").glob("*openblas*"), *package.glob(".dylibs/*openblas*")):
            for name in (f"{start}openblas_%s_num_threads{end}" for start in ("", "scipy_") for end in ("", "64_")):
                with suppress(OSError, AttributeError):
                    found.append((ctypes.CDLL(str(path))[name % "get"], ctypes.CDLL(str(path))[name % "set"]))
    return found
