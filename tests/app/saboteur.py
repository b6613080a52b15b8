"""`poolwise`, whose decoder, job-end hook and matrix builder misbehave on the seeds below.

Children import their parent's main module, which is how the change reaches them.
"""

import logging
import multiprocessing
import os
import random
import signal
import time

import gt
import gt.design
import gt.rounds
from app.cli import main
from app.core.jobs.models import JobRow
from app.webhooks.feature import FEATURE as WEBHOOKS

RAISE, HANG, KILL_CHILD, KILL_WORKER, SLOW, HOOK_RAISES = range(9001, 9007)

DAWDLING = "dawdling over a batch"

_decode, _decode_rounds, _build_matrix = gt.decode, gt.rounds.decode_rounds, gt.design.build_matrix


def _misbehave(*arguments, options, **keywords):
    if options.seed == RAISE:
        raise RuntimeError("a message that holds SECRET-SAMPLE")
    if options.seed == KILL_WORKER:
        os.kill(multiprocessing.parent_process().pid, signal.SIGKILL)
    if options.seed in (KILL_CHILD, KILL_WORKER):
        os.kill(os.getpid(), signal.SIGKILL)
    time.sleep({HANG: 3600, SLOW: 1.5}.get(options.seed, 0))
    return _decode(*arguments, options=options, **keywords)


def _dawdle(analyte, rounds, policy, **keywords):
    """Now and then, so that a later decode of the batch ends first."""
    if policy.seed == SLOW and random.random() < 0.15:
        logging.getLogger("app").warning(DAWDLING)
        time.sleep(0.6)
    return _decode_rounds(analyte, rounds, policy, **keywords)


def _build_for_ever(prior, k_range, n_pools, options, **keywords):
    if options.seed == HANG:
        logging.getLogger("app").warning("building for ever")
        time.sleep(3600)
    return _build_matrix(prior, k_range, n_pools, options, **keywords)


def _bad_hook(session, end):
    params = session.get(JobRow, end.id).params
    if params.get("decoder", {}).get("seed") == HOOK_RAISES:
        raise RuntimeError("a message that holds SECRET-SAMPLE")


if __name__ in ("__main__", "__mp_main__"):
    gt.decode, gt.rounds.decode_rounds = _misbehave, _dawdle
if __name__ == "__main__":
    gt.design.build_matrix = _build_for_ever
    WEBHOOKS.on_job_end.insert(0, _bad_hook)
    main()
