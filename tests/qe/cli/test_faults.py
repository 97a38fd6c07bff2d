"""Faults around a run: each gives a clear outcome, no orphan, no half-written file and no wrong answer."""

import json
import os
import pty
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from command_line import COMMAND, FIXTURES, qe
from small_models import model_text

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and writes to /dev/full")
SCRIPT = "(declare-const x Real)(declare-const y Real)(assert (and (> (* x y) 1) (< x y)))(check-sat)"
BY_MOCK = ["solve", "in.smt2", "--solver", "mathsat", "--method", "exact"]


@pytest.fixture
def mathsat(tmp_path, monkeypatch):
    """Puts a shell script on the PATH in the place of a solver."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    Path("in.smt2").write_text(SCRIPT)

    def install(body):
        Path("mathsat").write_text(f"#!/bin/sh\n{body}\n")
        Path("mathsat").chmod(0o755)

    return install


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def living(session):
    members = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            state, _, _, leader, *_ = stat.read_text().rpartition(")")[2].split()
            members += [stat.parent.name] * (int(leader) == session and state != "Z")
    return members


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("kill -SEGV $$", "crashed"),
        ("exec sleep 60", "timeout"),
        ("echo satisfied", "no verdict"),
        ("exec yes unsat", "crashed"),
        ("echo sat; echo '((v0 0) (v1 0))'", "fails the exact check"),
    ],
)
def test_a_faulty_solver_gives_unknown_with_the_reason(mathsat, body, reason):
    mathsat(body)
    done = qe(*BY_MOCK, "--json", "--certificate", "c.json", "--timeout", 2 if reason == "timeout" else 30)
    answer = json.loads(done.stdout)
    assert (done.returncode, answer["status"], Path("c.json").exists()) == (1, "unknown", False)
    assert reason in answer["reason"]


@pytest.mark.parametrize(
    ("send", "cause", "code"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 130), (os.kill, signal.SIGKILL, -9)],
    ids=["Ctrl-C", "terminated", "killed"],
)
def test_a_stopped_run_leaves_no_process_and_no_file(mathsat, tmp_path, send, cause, code):
    mathsat("touch started; exec sleep 60")
    with subprocess.Popen(
        [*COMMAND, *BY_MOCK, "--certificate", "c.json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert eventually(Path("started").exists)
        assert len(living(process.pid)) >= 3
        send(process.pid, cause)
        output, errors = process.communicate(timeout=30)
    assert (process.returncode, output, errors) == (code, b"", b"qe: interrupted\n" * (code > 0))
    assert eventually(lambda: not living(process.pid))
    assert {path.name for path in tmp_path.iterdir()} == {"in.smt2", "mathsat", "started"}


def test_a_disk_that_fills_keeps_the_earlier_certificate(tmp_path):
    (tmp_path / "c.json").write_text("earlier")
    done = qe(
        *["solve", "-", "--certificate", tmp_path / "c.json"],
        stdin="(assert true)",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)),
    )
    assert done.returncode == 2
    assert "c.json: cannot write: File too large" in done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_full_standard_output_exits_2_and_a_full_standard_error_costs_no_answer():
    with open("/dev/full", "w") as full:
        lost = qe("solve", "-", stdin="(assert true)", stdout=full)
        kept = qe("solve", "-", stdin="(assert true)", stderr=full)
    assert lost.returncode == 2
    assert "standard output: cannot write: No space left" in lost.stderr
    assert (kept.returncode, kept.stdout) == (0, "sat\n")


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = qe("check", FIXTURES / "bound.json", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_closed_standard_streams_leave_the_exit_code_right():
    assert qe("check", FIXTURES / "bound.json", preexec_fn=lambda: os.closerange(0, 3)).returncode == 0


EXPLODING = model_text("G (a -> X[30] b)", labels={"a": "x > 0", "b": "x > 1"})
SLOW = {
    "Spot": ("prove", EXPLODING),
    "Spot in the checker": (
        "check",
        (FIXTURES / "walk.json").read_text().replace("F G low", "G (low <-> X[30] low)"),
    ),
    "FLINT": (
        "eliminate",
        "(declare-const a Real)(declare-const b Real)(assert (exists ((x Real))"
        " (and (= (^ (+ x a b 1) 30) (+ (* a x) 7)) (= (^ (+ x (* 2 a) 3) 29) (* b x x)))))",
    ),
}


@pytest.mark.parametrize("phase", SLOW)
def test_the_timeout_holds_inside_code_that_never_looks_at_the_clock(phase):
    command, text = SLOW[phase]
    done = qe(command, "-", "--timeout", 1, "--json", stdin=text)
    assert done.returncode == 1
    assert "timeout" in json.loads(done.stdout)["reason"]


def test_the_timeout_holds_while_standard_input_stays_open():
    with subprocess.Popen([*COMMAND, "solve", "-", "--timeout", "0.3"], stdin=subprocess.PIPE) as process:
        assert process.wait(30) == 1


def test_a_terminal_shows_progress_and_is_left_clean(mathsat):
    mathsat("exec sleep 60")
    screen, terminal = pty.openpty()
    done = qe(*BY_MOCK, "--timeout", 1.5, "--json", stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert json.loads(done.stdout)["status"] == "unknown"
    assert b" s  " in shown
    assert shown.endswith(b"\r\x1b[K")
    assert b"\n" not in shown
