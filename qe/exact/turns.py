"""Keeping the strategies of a race from doing the same work at the same time."""

from __future__ import annotations

import fcntl
import tempfile
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress


class Turns:
    """Made before a race forks. Whoever comes second to a question sleeps until the first is done or dead.

    By then the race is usually over. The locks are bytes of an empty file, which the kernel releases.
    """

    def __init__(self) -> None:
        self._file = None
        # Without a file the work is merely done twice.
        with suppress(OSError):
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with this object

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()

    @contextmanager
    def at(self, question: Hashable) -> Iterator[None]:
        self._lock(fcntl.LOCK_EX, question)
        try:
            yield
        finally:
            self._lock(fcntl.LOCK_UN, question)

    def _lock(self, operation: int, question: Hashable) -> None:
        if self._file is not None:
            with suppress(OSError):
                fcntl.lockf(self._file, operation, 1, hash(question) % 2**30)
