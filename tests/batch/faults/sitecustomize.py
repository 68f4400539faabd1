"""Makes batch workers crash or hang as they start. Python imports it when this folder is on PYTHONPATH.

WORKER_FAULTS is a folder with one file for each worker that is to fail, named `crash-N` or `hang-N`. A worker takes
one and leaves its process id in `crashed` or `hung`.

With FREEZE_CLOCK set, the command's clock stands still, but for a jump of one day when a worker hangs. So no healthy
worker runs out of time, however slow the machine is.
"""

import os
import signal
import sys
import time
from pathlib import Path

FAULTS = Path(os.environ["WORKER_FAULTS"])
DAY = 24 * 3600.0

if "work" not in sys.orig_argv:
    if "FREEZE_CLOCK" in os.environ:
        time.monotonic = lambda: DAY * (FAULTS / "hung").exists()
elif fault := next(FAULTS.glob("*-*"), None):
    crashes = fault.name.startswith("crash")
    fault.write_text(str(os.getpid()))
    fault.replace(FAULTS / ("crashed" if crashes else "hung"))
    if crashes:
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep(3600)  # not for ever, in case a failing test leaves it behind
