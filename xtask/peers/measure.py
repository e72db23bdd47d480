"""Times the sfmtv command and a peer on one problem."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from inputs import Array

T = TypeVar("T")

# A forked child's peak memory starts at its parent's size, so a bare interpreter stands in between.
PEAK_MEMORY = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Ours:
    """The result of the command, its best solving time and its peak memory."""

    result: Array
    seconds: float
    peak_bytes: int


@dataclass(frozen=True)
class Bench:
    """How to measure. Times are the best of `repeats` runs, and leave out reading and writing files."""

    sfmtv: Path
    scratch: Path
    threads: int
    repeats: int

    def saved(self, name: str, array: Array) -> str:
        path = self.scratch / f"{name}.npy"
        np.save(path, array)
        return str(path)

    def ours(self, command: str, u: Array, *flags: str) -> Ours:
        return self.on_file(command, self.saved("input", u), *flags)

    def on_file(self, command: str, path: str, *flags: str) -> Ours:
        output = self.scratch / "result.npy"
        words = [str(self.sfmtv), command, path, *flags]
        words += ["-o", str(output), "--threads", str(self.threads), "--json"]
        times, peaks = [], []
        for _ in range(self.repeats):
            printed = subprocess.check_output([sys.executable, "-S", "-c", PEAK_MEMORY, *words], text=True)
            *lines, peak = printed.splitlines()
            reports = [json.loads(line) for line in lines]
            if any(report["status"] != "optimal" for report in reports):
                raise RuntimeError(f"sfmtv did not certify its result: {reports}")
            times.append(sum(report["seconds"] for report in reports))
            peaks.append(int(peak))
        return Ours(np.load(output).astype(np.float64, copy=False), min(times), max(peaks))

    def theirs(self, solve: Callable[[], T]) -> tuple[T, float]:
        times = []
        for _ in range(self.repeats):
            start = time.perf_counter()
            result = solve()
            times.append(time.perf_counter() - start)
        return result, min(times)
