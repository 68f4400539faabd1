"""Runs jobs in worker processes, so that a file that crashes Blender does not stop the others.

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

_MAX_TRIES = 2  # a worker may have been killed from outside, through no fault of its clip
_POLL_SECONDS = 0.02
_EXIT_SECONDS = 5  # how long an idle worker gets to exit before it is killed


class Worker:
    """A process that is started when it is first needed, and again after it has died."""

    def __init__(self, time_limit: float | None = None) -> None:
        """`time_limit` is the seconds that one try at a job may take, starting Blender included."""
        self._time_limit, self._deadline = time_limit or math.inf, math.inf
        self._folder = tempfile.TemporaryDirectory(prefix="motion_sculpt_")
        self._reports_file, self._log = Path(self._folder.name, "answer.json"), Path(self._folder.name, "log")
        self._process: subprocess.Popen[bytes] | None = None
        self.job: Job | None = None
        self._tries = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._folder.cleanup()

    def submit(self, job: Job) -> None:
        self.job, self._tries = job, 0
        self._send(job)

    def poll(self) -> list[Report] | None:
        """The job's reports once it has finished, failed or timed out, which frees the worker. Until then, None."""
        job, status = self.job, self._process.poll()
        if self._reports_file.exists():
            reports: list[Report] = json.loads(self._reports_file.read_text("ascii"))
            self._reports_file.unlink()
        elif status is None and time.monotonic() < self._deadline:
            return None
        elif status is None:
            self._stop()
            self._reports_file.unlink(missing_ok=True)  # or late reports would be taken for the next job's
            problem = f"It was stopped after {self._time_limit:g} seconds. Check that it opens, or raise --time-limit."
            reports = [job.report(error=f"{job.source}: {problem}")]
        elif self._tries < _MAX_TRIES:
            self._send(job)
            return None
        else:
            reports = [job.report(error=f"{job.source}: {self._crash_message(status)}")]
        self.job = None
        return reports

    def _send(self, job: Job) -> None:
        if self._process is None or self._process.poll() is not None:
            self._stop()
            with self._log.open("wb") as log:
                env = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
                command = [*_worker_command(), "work", str(self._reports_file)]
                self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=env)
        self._tries, self._deadline = self._tries + 1, time.monotonic() + self._time_limit
        with suppress(OSError):  # the process has already died, which `poll` will detect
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

    def _crash_message(self, status: int) -> str:
        lines = self._log.read_text("utf-8", "replace").strip().splitlines()
        how = f"signal {-status}" if status < 0 else f"status {status}"
        last = f' Its last words were "{lines[-1].strip()[:200]}".' if lines else ""
        remedy = "Check that the file opens, and that there is memory for it."
        return f"Blender died twice on it, with {how}.{last} {remedy}"


def run_locally(jobs: Sequence[Job], count: int, time_limit: float | None = None) -> Iterator[tuple[Job, list[Report]]]:
    """Runs up to `count` workers, and yields each job with its reports as it finishes."""
    waiting = deque(jobs)
    with ExitStack() as running:
        workers = [running.enter_context(Worker(time_limit)) for _ in range(min(count, len(jobs)))]
        while waiting or any(worker.job for worker in workers):
            for worker in workers:
                if (job := worker.job) and (reports := worker.poll()):
                    yield job, reports
                if worker.job is None and waiting:
                    worker.submit(waiting.popleft())
            time.sleep(_POLL_SECONDS)


def serve(reports_file: Path) -> None:
    """A worker's main loop. It ends when standard input closes, and so when the parent process ends."""
    from .commands import run_job

    for line in sys.stdin:
        job = Job.from_data(json.loads(line))
        try:
            reports = run_job(job)
        except Exception as error:  # whatever goes wrong with one clip, the others go on
            problem = f"{job.source}: Motion Sculpt has a fault ({error!r}). Run it on this file alone to see where."
            reports = [job.report(error=problem)]
        temporary = reports_file.with_suffix(".part")
        temporary.write_text(json.dumps(reports), "ascii")
        temporary.replace(reports_file)


def _worker_command() -> list[str]:
    if "bpy" in sys.modules and (blender := sys.modules["bpy"].app.binary_path):
        return [blender, "--background", "--command", "motion_sculpt"]
    return [sys.executable, "-m", "motion_sculpt"]
