"""Measures `sfmtv denoise --mpi` on one, two and four ranks of this machine, and prints a Markdown table.

Each rank has one thread. Times leave out reading and writing files; memory is the largest rank's peak.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from inputs import dead_leaves, with_noise
from measure import PEAK_MEMORY

HEADER = """\
| ranks | seconds | speed-up | peak (MB) | share of one rank's | sent in the start (MB) | sent in each round (MB) |
| ---: | ---: | ---: | ---: | ---: | ---: | --- |"""

ON_THIS_MACHINE = "--allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo"


@dataclass(frozen=True)
class Job:
    seconds: float
    objective: float
    peak_bytes: int
    # By the rank that sent most: in the start, then in each round.
    bytes_sent: list[int]


def run(mpirun: str, ranks: int, command: list[str]) -> Job:
    launcher = [sys.executable, "-S", "-c", PEAK_MEMORY, mpirun, *ON_THIS_MACHINE.split(), "-n", str(ranks)]
    done = subprocess.run(launcher + command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(done.stderr)
    line, peak = done.stdout.splitlines()
    report = json.loads(line)
    if report["status"] != "optimal":
        sys.exit(f"sfmtv did not certify its result: {line}")
    sent = [int(count) for count in re.findall(r"bytes_sent=(\d+)", done.stderr)]
    return Job(report["seconds"], report["objective"], int(peak), sent)


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench-cluster", description=__doc__)
    parser.add_argument(
        "volume", nargs="?", type=Path, help="a .npy file (default: noisy balls, 181×217×181)"
    )
    parser.add_argument("--lambda", dest="lam", type=float, default=4, help="(default: 4)")
    parser.add_argument("--ranks", type=int, nargs="+", default=[2, 4], help="beside one (default: 2 4)")
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many runs counts (default: 3)")
    parser.add_argument("--sfmtv", type=Path, required=True, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if min(*options.ranks, options.repeats) < 1:
        parser.error("--ranks and --repeats must be at least 1")
    mpirun = shutil.which("mpirun") or sys.exit("mpirun is not installed (Debian: openmpi-bin)")

    with tempfile.TemporaryDirectory() as scratch:
        volume = options.volume or Path(scratch, "volume.npy")
        if not options.volume:
            np.save(volume, with_noise(dead_leaves((181, 217, 181)), 8))
        command = [str(options.sfmtv), "denoise", str(volume), "--lambda", str(options.lam), "--mpi"]
        command += ["-o", f"{scratch}/result.npy", "--threads", "1", "--json", "--verbose"]
        print(HEADER)
        alone = None
        for ranks in [1, *options.ranks]:
            job = min((run(mpirun, ranks, command) for _ in range(options.repeats)), key=lambda j: j.seconds)
            alone = alone or job
            if abs(job.objective - alone.objective) > 1e-11 * alone.objective:
                sys.exit(f"{ranks} ranks reach {job.objective}, and one reaches {alone.objective}")
            start, *rounds = (f"{count / 1e6:.1f}" for count in job.bytes_sent)
            print(
                f"| {ranks} | {job.seconds:.2f} | {alone.seconds / job.seconds:.2f} | {job.peak_bytes / 1e6:.0f} "
                f"| {job.peak_bytes / alone.peak_bytes:.0%} | {start} | {', '.join(rounds)} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
