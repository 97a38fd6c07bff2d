"""What `qe compare` costs beyond the same work from a shell loop, on runs of a second or a little more.

The loop runs `qe solve`, then `qe check` on any certificate. The comparison is timed whole, with its report
and plots. A second figure is its time outside its own runs and checks, against the time inside.
Exits with 1 if the overhead misses the target.
"""

from __future__ import annotations

import sys
import tempfile
from argparse import ArgumentParser
from pathlib import Path
from typing import NamedTuple

from frontier_families import dense_quadratic
from harness import QE, Measurement, machine, measure, print_table

import qe
from qe_encodings import Problem, write_script

TARGET = 0.1


class Times(NamedTuple):
    solving: float
    checking: float
    comparing: float
    inside: float
    """The part of the comparison that its rows account for."""

    @property
    def overhead(self) -> float:
        return self.comparing / (self.solving + self.checking) - 1


def script(size: int) -> str:
    return write_script(Problem.of(dense_quadratic(size, True)))


def solve(file: Path, method: str, seconds: float) -> Measurement:
    flags = ["--method", method, "--timeout", str(seconds), "--certificate", file.with_suffix(".json")]
    return measure([QE, "solve", file, *flags], seconds + 5)


def size_of_a_second(folder: Path) -> int:
    """The least size that takes this machine a second, since short runs are the hard case."""
    for size in range(8, 100, 4):
        (file := folder / "trial.smt2").write_text(script(size))
        if min(solve(file, "handelman", 20).cpu for _ in range(2)) >= 1.1:
            break
    return size


def race(folder: Path, size: int, method: str, seconds: float, runs: int) -> Times:
    folder.mkdir()
    solving = checking = 0.0
    for file in [folder / f"{number}.smt2" for number in range(runs)]:
        file.write_text(script(size))
        solving += solve(file, method, seconds).wall
        if file.with_suffix(".json").exists():
            checking += measure([QE, "check", file.with_suffix(".json")], 60).wall
    flags = ["--methods", method, "--timeout", str(seconds), "--jobs", "1", "--out", str(folder / "out")]
    whole = measure([QE, "compare", folder, *flags], 3 * (solving + checking) + 30)
    if whole.code:
        sys.exit(f"qe compare ended with {whole.code}")
    rows = qe.Comparison.open(folder / "out").rows
    inside = sum((row.wall_seconds or 0) + (row.check_seconds or 0) for row in rows)
    return Times(solving, checking, whole.wall, inside)


def main() -> int:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=16, help="of each kind (default %(default)s)")
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        kinds = {
            "solved and checked": race(folder / "solved", size_of_a_second(folder), "handelman", 20, runs),
            "stopped at the limit": race(folder / "stopped", 16, "exact", 1.1, runs),
        }
    print_table(
        [f"{runs} runs", "qe solve (s)", "qe check (s)", "qe compare (s)", "overhead", "outside the runs"],
        [
            [kind, *t[:3], f"{t.overhead:.1%}", f"{t.comparing / t.inside - 1:.1%}"]
            for kind, t in kinds.items()
        ],
    )
    print(f"The target is an overhead under {TARGET:.0%}. {machine()}.")
    return max(times.overhead for times in kinds.values()) >= TARGET


if __name__ == "__main__":
    sys.exit(main())
