"""Files and helpers for the tests of comparisons."""

import csv
import os
import time
from contextlib import suppress
from pathlib import Path

TRUE = "(declare-const c Real)(assert (forall ((x Real)) (=> (<= 0 x 1) (<= x c))))(check-sat)"
FALSE = "(declare-const c Real)(assert (forall ((x Real)) (<= x c)))(check-sat)"
ENDLESS = (
    "(declare-const a Int)(declare-const b Int)(declare-const c Int)"
    "(assert (= (+ (* a a a) (* b b b) (* c c c)) 114))(check-sat)"
)
"""No one knows whether 114 is a sum of three cubes."""

HOA = """HOA: v1 States: 1 Start: 0 AP: 1 "low" Acceptance: 1 Inf(0)
--BODY-- State: 0 [0] 0 {0} [!0] 0 --END--
"""
MODEL = """automaton = "often.hoa"
init = "x == 20"
[state]
x = "real"
[noise]
w = "bernoulli(1/2)"
[labels]
low = "x <= 3"
[[step]]
x = "x - 3 + 4*w"
"""


def write(folder, files):
    paths = [Path(folder, name) for name in files]
    for path, text in zip(paths, files.values(), strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return paths


def table(out):
    with suppress(FileNotFoundError), open(Path(out, "results.csv"), newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))
    return []


def eventually(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value


def _state_and_parent(pid):
    with suppress(OSError):
        state, parent, *_ = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return state, int(parent)
    return "X", 0


def alive(pid):
    return _state_and_parent(pid)[0] not in "ZX"


def children(pid):
    others = map(int, filter(str.isdigit, os.listdir("/proc")))
    return [other for other in others if _state_and_parent(other)[1] == pid and alive(other)]


def run_in_progress(pid):
    """The supervisor under a process and the child in which it solves, once there are both."""
    return next(([first, second] for first in children(pid) for second in children(first)), None)
