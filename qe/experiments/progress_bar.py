"""How far a comparison has come, on standard error."""

from __future__ import annotations

import shutil
import sys
import time

_WIDTH = 24
_LOG_SECONDS = 30


class ProgressBar:
    """A terminal or a notebook has one line that is redrawn. A log gets a line now and then."""

    def __init__(self, total: int, resumed: int) -> None:
        self._total = total
        self._resumed = resumed
        self._started = self._logged = time.monotonic()
        self._redraws = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._shown = ""

    def show(self, done: int, remark: str) -> None:
        now = time.monotonic()
        if not remark and self._resumed < done < self._total:
            left = round((now - self._started) / (done - self._resumed) * (self._total - done))
            remark = f"about {left // 60}:{left % 60:02} left"
        filled = _WIDTH * done // self._total
        line = f"[{'#' * filled}{'-' * (_WIDTH - filled)}] {done}/{self._total} runs  {remark}".rstrip()
        if self._redraws:
            self._draw(line[: shutil.get_terminal_size().columns - 1])
        elif now - self._logged >= _LOG_SECONDS:
            self._logged = now
            print(line, file=sys.stderr, flush=True)

    def _draw(self, line: str) -> None:
        if line != self._shown:
            print(f"\r{line.ljust(len(self._shown))}", end="" if line else "\r", file=sys.stderr, flush=True)
            self._shown = line

    def close(self) -> None:
        self._draw("")
