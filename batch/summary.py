"""Results as text."""

import shutil
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from .job import Report

_BAR = 24


class Progress:
    """A bar on a terminal, and a line for each file in a log."""

    def __init__(self, stream: TextIO) -> None:
        self._stream, self._started = stream, time.monotonic()
        self._total = self._done = self._failed = 0

    def start(self, total: int) -> None:
        self._total = total
        if total and self._stream.isatty():
            self._show("")

    def advance(self, reports: Sequence[Report]) -> None:
        self._done += 1
        self._failed += any(report["error"] for report in reports)
        self._show(Path(reports[0]["input"]).name)

    def _show(self, name: str) -> None:
        bar = ("#" * (_BAR * self._done // self._total)).ljust(_BAR, "-")
        failed = f", {self._failed} failed" * bool(self._failed)
        line = f"[{bar}] {self._done}/{self._total}{failed}, {time.monotonic() - self._started:.0f} s  {name}"
        if self._stream.isatty():
            width = shutil.get_terminal_size().columns - 1
            line = f"\r{line[:width].ljust(width)}" + "\n" * (self._done == self._total)
        print(line, end="" if self._stream.isatty() else "\n", file=self._stream, flush=True)


def summary(reports: Sequence[Report], *, by_action: bool) -> Iterator[str]:
    """A row for each clip, with its error or warnings under it."""
    names = [own["input"] + f": {own['action']}" * bool(by_action and own["action"]) for own in reports]
    width = max(map(len, ["Clip", *names]))
    yield f"{'Clip':<{width}}  {'Status':<7}  {'Slide':>6}  Unmet"
    for name, report in zip(names, reports, strict=True):
        slide = "-" if report["slide"] is None else f"{report['slide']:.2%}"
        unmet = "-" if report["error"] else len(report["unmet"])
        yield f"{name:<{width}}  {_status(report):<7}  {slide:>6}  {unmet:>5}"
        yield from (f"    {note}" for note in ([report["error"]] if report["error"] else report["warnings"]))
    counts = Counter(map(_status, reports))
    yield (
        f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed. "
        f"{sum(bool(report['unmet']) for report in reports)} with unmet goals. Slide is what was added, in leg lengths."
    )


def description(found: dict[str, Any]) -> Iterator[str]:
    first, last = found["frame_range"]
    yield (
        f"{found['armature']}: {found['action']}, frames {first} to {last} at {found['fps']:g} fps"
        + ", a loop" * found["loop"]
    )
    yield f"Root: {found['root']}    Leg length: {found['leg_length']:.4g}    Floor: {found['floor']:.4g}"
    yield f"Contacts: {len(found['contacts'])}"
    yield from (f"  {own['start']:>6} to {own['end']:<6} {own['part']:<5} {own['bone']}" for own in found["contacts"])
    yield f"Flights: {len(found['flights'])}"
    yield from (f"  {own['start']:>6} to {own['end']}" for own in found["flights"])
    yield from (f"Note: {note}" for note in found["warnings"])


def _status(report: Report) -> str:
    return "failed" if report["error"] else "skipped" if report["skipped"] else "done"
