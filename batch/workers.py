"""Runs jobs in processes of their own, so that a file that crashes Blender takes nothing else with it.

A job goes to a worker as a line on its standard input, and its reports come back as a file. That needs no
threads, and works alike on every system.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from .job import Job, Report

TRIES = 2  # a worker may have been killed from outside, and through no fault of its clip
_POLL_SECONDS, _EXIT_SECONDS = 0.02, 5


class Worker:
    """A process that is started when it is first needed, and again after it has died."""

    def __init__(self, time_limit: float | None = None) -> None:
        """`time_limit` is the seconds that one try at a job may take, starting Blender included."""
        self._time_limit, self._deadline = time_limit or math.inf, math.inf
        self._folder = tempfile.TemporaryDirectory(prefix="motion_sculpt_")
        self._answer, self._log = Path(self._folder.name, "answer.json"), Path(self._folder.name, "log")
        self._process: subprocess.Popen[bytes] | None = None
        self.job: Job | None = None
        self._tries = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._folder.cleanup()

    def give(self, job: Job) -> None:
        self.job, self._tries = job, 0
        self._send(job)

    def reports(self) -> list[Report] | None:
        """Those of its job, once that is over. The worker is then free."""
        job, status = self.job, self._process.poll()
        if self._answer.exists():
            reports: list[Report] = json.loads(self._answer.read_text("ascii"))
            self._answer.unlink()
        elif status is None and time.monotonic() < self._deadline:
            return None
        elif status is None:
            self._stop()
            self._answer.unlink(missing_ok=True)  # one that came just too late is not the next job's
            problem = f"It was stopped after {self._time_limit:g} seconds. Check that it opens, or raise --time-limit."
            reports = [job.report(error=f"{job.source}: {problem}")]
        elif self._tries < TRIES:
            self._send(job)
            return None
        else:
            reports = [job.report(error=f"{job.source}: {self._cause(status)}")]
        self.job = None
        return reports

    def _send(self, job: Job) -> None:
        if self._process is None or self._process.poll() is not None:
            self._stop()
            with self._log.open("wb") as log:
                environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
                command = [*_program(), "work", str(self._answer)]
                self._process = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment
                )
        self._tries, self._deadline = self._tries + 1, time.monotonic() + self._time_limit
        with suppress(OSError):  # it has died already, which `reports` will find
            self._process.stdin.write(f"{json.dumps(job.to_data())}\n".encode())
            self._process.stdin.flush()

    def _stop(self) -> None:
        if self._process is None:
            return
        with suppress(OSError):
            self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if self.job else _EXIT_SECONDS)
        self._process.kill()
        self._process.wait()

    def _cause(self, status: int) -> str:
        lines = self._log.read_text("utf-8", "replace").strip().splitlines()
        how = f"signal {-status}" if status < 0 else f"status {status}"
        last = f' Its last words were "{lines[-1].strip()[:200]}".' if lines else ""
        return (
            f"Blender died twice on it, with {how}.{last} Check that the file opens, and that there is memory for it."
        )


def run_locally(jobs: Sequence[Job], count: int, time_limit: float | None = None) -> Iterator[tuple[Job, list[Report]]]:
    """Each job with its reports, as it ends."""
    waiting = deque(jobs)
    with ExitStack() as running:
        workers = [running.enter_context(Worker(time_limit)) for _ in range(min(count, len(jobs)))]
        while waiting or any(worker.job for worker in workers):
            for worker in workers:
                if (job := worker.job) and (reports := worker.reports()):
                    yield job, reports
                if worker.job is None and waiting:
                    worker.give(waiting.popleft())
            time.sleep(_POLL_SECONDS)


def serve(answer: Path) -> None:
    """A worker's whole life. It ends with its standard input, and so with whoever started it."""
    from .commands import run_job

    for line in sys.stdin:
        job = Job.from_data(json.loads(line))
        try:
            reports = run_job(job)
        except Exception as error:  # whatever goes wrong with one clip, the others go on
            problem = f"{job.source}: Motion Sculpt has a fault ({error!r}). Run it on this file alone to see where."
            reports = [job.report(error=problem)]
        draft = answer.with_suffix(".part")
        draft.write_text(json.dumps(reports), "ascii")
        draft.replace(answer)


def _program() -> list[str]:
    blender = sys.modules["bpy"].app.binary_path if "bpy" in sys.modules else ""
    return (
        [blender, "--background", "--command", "motion_sculpt"] if blender else [sys.executable, "-m", "motion_sculpt"]
    )
