"""The command line's text output: progress, the table of `apply` and the report of `inspect`."""

import shutil
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from .job import Report

_BAR_WIDTH = 24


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
        bar = ("#" * (_BAR_WIDTH * self._done // self._total)).ljust(_BAR_WIDTH, "-")
        failed = f", {self._failed} failed" * bool(self._failed)
        line = f"[{bar}] {self._done}/{self._total}{failed}, {time.monotonic() - self._started:.0f} s  {name}"
        if self._stream.isatty():
            width = shutil.get_terminal_size().columns - 1
            line = f"\r{line[:width].ljust(width)}" + "\n" * (self._done == self._total)
        print(line, end="" if self._stream.isatty() else "\n", file=self._stream, flush=True)


def table_lines(reports: Sequence[Report], *, by_action: bool) -> Iterator[str]:
    """A row for each clip, with its error or warnings under it."""
    names = [report["input"] + f": {report['action']}" * bool(by_action and report["action"]) for report in reports]
    width = max(map(len, ["Clip", *names]))
    yield f"{'Clip':<{width}}  {'Status':<7}  {'Slide':>6}  Unmet"
    for name, report in zip(names, reports, strict=True):
        slide = "-" if report["slide"] is None else f"{report['slide']:.2%}"
        unmet = "-" if report["error"] else len(report["unmet"])
        yield f"{name:<{width}}  {_status(report):<7}  {slide:>6}  {unmet:>5}"
        yield from (f"    {note}" for note in ([report["error"]] if report["error"] else report["warnings"]))
    counts = Counter(map(_status, reports))
    totals = f"{counts['done']} done, {counts['skipped']} skipped as done before, {counts['failed']} failed."
    with_unmet = sum(bool(report["unmet"]) for report in reports)
    yield f"{totals} {with_unmet} with unmet goals. Slide is what was added, in leg lengths."


def inspection_lines(report: dict[str, Any]) -> Iterator[str]:
    first, last = report["frame_range"]
    loop = ", a loop" if report["loop"] else ""
    played = f"{report['action']}, frames {first} to {last} at {report['fps']:g} fps{loop}"
    yield f"{report['armature']}: {played if report['action'] else 'no action'}"
    yield f"Root: {report['root']}    Leg length: {report['leg_length']:.4g}    Floor: {report['floor']:.4g}"
    yield f"Roles: {len(report['roles'])}"
    yield from (f"  {role:<16} {bone}" for role, bone in report["roles"].items())
    yield f"Contacts: {len(report['contacts'])}"
    yield from ("  {start:>6} to {end:<6} {part:<5} {bone}".format_map(contact) for contact in report["contacts"])
    yield f"Flights: {len(report['flights'])}"
    yield from ("  {start:>6} to {end}".format_map(flight) for flight in report["flights"])
    yield from (f"Note: {note}" for note in report["warnings"])


def _status(report: Report) -> str:
    return "failed" if report["error"] else "skipped" if report["skipped"] else "done"
