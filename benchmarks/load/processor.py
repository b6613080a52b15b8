"""Where the processor's time goes."""

import contextlib

import psutil


def _seconds(processes):
    """Their own time, and that of their children that have ended."""
    total = 0.0
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def seconds_by_role(server, database_pid):
    """The processor time so far of each part of a `poolwise serve`, and of its database."""
    api = psutil.Process(server.popen.pid)
    decoders = [psutil.Process(event["child_pid"]) for event in server.events("process ready")]
    roles = {
        "API": [api],
        "worker": [each for each in api.children(recursive=True) if each not in decoders],
        "decoding processes": decoders,
    }
    if database_pid is not None:
        database = psutil.Process(database_pid)
        roles["database server"] = [database, *database.children()]
    return {role: _seconds(processes) for role, processes in roles.items()}


def stolen_share(before):
    """The share of time since `psutil.cpu_times()` gave `before` that the host withheld."""
    after = psutil.cpu_times()
    return (getattr(after, "steal", 0) - getattr(before, "steal", 0)) / (sum(after) - sum(before))
