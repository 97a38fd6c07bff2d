"""What the benchmarks share: timing a whole process under caps, resuming, and printing tables."""

from __future__ import annotations

import ctypes
import json
import math
import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from select import select
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
RESULTS = ROOT / "benchmarks" / "results"
QE = str(Path(sys.executable).with_name("qe"))
_PR_SET_CHILD_SUBREAPER = 36


@dataclass(frozen=True)
class Measurement:
    output: str
    code: int
    wall: float
    cpu: float
    megabytes: float
    """The peak of the memory that all the command's processes held together."""
    timed_out: bool

    def json(self) -> dict[str, Any]:
        """The object that `qe ... --json` printed, or an `unknown` one."""
        try:
            return dict(json.loads(self.output))
        except ValueError:
            return {"status": "unknown"}


def _group_megabytes(group: int) -> float:
    """The proportional set size of a process group, so that pages shared after a fork count once."""
    total = 0
    for entry in os.listdir("/proc"):
        with suppress(OSError, ValueError, IndexError):
            if os.getpgid(int(entry)) == group:
                total += int(Path(f"/proc/{entry}/smaps_rollup").read_text().split("Pss:")[1].split()[0])
    return total / 1024


def measure(command: Sequence[str | Path], seconds: float, megabytes: float = 2048) -> Measurement:
    """Run a command in a process group of its own, and kill the group at either cap. Linux only."""
    # As a subreaper this process inherits orphans, so their CPU time is counted too.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with tempfile.TemporaryFile() as output:
        started = time.monotonic()
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        handle = os.pidfd_open(process.pid)
        peak, cpu, finished = 0.0, 0.0, False
        try:
            while not finished and peak <= megabytes and (left := started + seconds - time.monotonic()) > 0:
                finished = bool(select([handle], [], [], min(left, 0.25))[0])
                peak = peak if finished else max(peak, _group_megabytes(process.pid))
            wall = time.monotonic() - started
        finally:
            os.close(handle)
            os.killpg(process.pid, signal.SIGKILL)
            with suppress(ChildProcessError):
                while True:
                    pid, status, usage = os.wait4(-process.pid, 0)
                    cpu += usage.ru_utime + usage.ru_stime
                    peak = max(peak, usage.ru_maxrss / 1024)
                    if pid == process.pid:
                        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read().decode(errors="replace")
    return Measurement(text, process.returncode, wall, cpu, peak, not finished)


class Journal:
    """Rows saved one by one under `benchmarks/results/`, so that a stopped run resumes."""

    def __init__(self, name: str, *, fresh: bool = False) -> None:
        RESULTS.mkdir(exist_ok=True)
        self.path = RESULTS / f"{name}.jsonl"
        self.rows: dict[str, dict[str, Any]] = {}
        if fresh:
            self.path.unlink(missing_ok=True)
        for line in self.path.read_text().splitlines() if self.path.exists() else []:
            with suppress(ValueError):
                key, row = json.loads(line)
                self.rows[key] = row

    def row(self, key: str, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """The saved row of this key, computed and saved first if there is none."""
        if key not in self.rows:
            self.rows[key] = compute()
            with self.path.open("a") as stream:
                stream.write("\n" + json.dumps([key, self.rows[key]]))
        return self.rows[key]


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs)) if logs else math.nan


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    cells = [list(header), *[[f"{c:.2f}" if isinstance(c, float) else str(c) for c in row] for row in rows]]
    widths = [max(len(row[column]) for row in cells) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |")
    print(flush=True)


def machine() -> str:
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    processor = names[0].partition(":")[2].strip() if names else platform.machine()
    return f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
