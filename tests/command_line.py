"""Running `qe` as a user does, in a process of its own."""

import subprocess
import sys
from pathlib import Path

COMMAND = [sys.executable, "-m", "qe"]
FIXTURES = Path(__file__).parent / "fixtures"


def qe(*arguments, stdin="", **options):
    """The finished process. No run may show a traceback."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], input=stdin, encoding="utf-8", timeout=90, **streams
    )
    assert "Traceback" not in (done.stderr or "")
    return done
