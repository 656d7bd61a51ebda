"""Ways to measure."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from statistics import median


def cpu_seconds() -> float:
    """Of this process, and of the commands that it has waited for."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def median_seconds(
    *contenders: Callable[[], object],
    rounds: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Warm each up, then let them take turns, so that a busy moment hits all alike."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for own, contender in zip(times, contenders, strict=True):
            started = clock()
            contender()
            own.append(clock() - started)
    return [median(own[1:]) for own in times]


def measured(command: Sequence[object], **environment: str) -> tuple[float, str]:
    """The seconds that a command took, and what it printed."""
    started = time.perf_counter()
    words, variables = list(map(str, command)), os.environ | environment
    done = subprocess.run(words, capture_output=True, text=True, env=variables)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - started, done.stdout


def against(ratio: float, target: float) -> str:
    return f"{target:g}×" + ", missed" * (ratio < target)
