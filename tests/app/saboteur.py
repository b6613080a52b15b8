"""`poolwise`, with a decoder that misbehaves on the seeds below.

Children import their parent's main module, which is how the change reaches them.
"""

import multiprocessing
import os
import signal
import time

import gt
from app.cli import main

RAISE, HANG, KILL_CHILD, KILL_WORKER, SLOW = range(9001, 9006)

_decode = gt.decode


def _misbehave(*arguments, options, **keywords):
    if options.seed == RAISE:
        raise RuntimeError("a message that holds SECRET-SAMPLE")
    if options.seed == KILL_WORKER:
        os.kill(multiprocessing.parent_process().pid, signal.SIGKILL)
    if options.seed in (KILL_CHILD, KILL_WORKER):
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep({HANG: 3600, SLOW: 1.5}.get(options.seed, 0))
    return _decode(*arguments, options=options, **keywords)


if __name__ in ("__main__", "__mp_main__"):
    gt.decode = _misbehave
if __name__ == "__main__":
    main()
