"""Timing functions for every part of the benchmark."""

import time

import numpy as np


def seconds(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def in_turn(functions, repeats):
    """The median seconds of each. They take turns, so that a machine's changing speed slows all alike."""
    return np.median([[seconds(function) for function in functions] for _ in range(repeats)], axis=0)


def ms(duration):
    return f"{1e3 * duration:.{int(duration < 0.1)}f} ms"
