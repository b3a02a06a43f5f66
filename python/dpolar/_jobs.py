"""Starting a job, also in a forked process.

A store is opened by sled, whose threads are started once and do not survive a fork. So a forked
process, such as one of a `multiprocessing.Pool`, has a fresh interpreter do its jobs.
"""

import os
import signal
import subprocess
import sys
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, Literal, Protocol, TypeAlias, cast

from . import _native
from ._errors import Error

Kind: TypeAlias = Literal["run", "submit", "status", "design", "dry_run", "replay"]
Event: TypeAlias = tuple[Literal["note", "progress", "ended"], str, list[tuple[float, str]]]

# As long as the native job waits for an event, so that Ctrl-C is noticed as soon.
_PATIENCE_SECONDS = 0.05
_first_job_pid: int | None = None


class Job(Protocol):
    def next_event(self) -> Event | None: ...
    def stop(self) -> None: ...
    def is_over(self) -> bool: ...


def start(kind: Kind, *arguments: object) -> Job:
    """`arguments` are those of the method of `_native.Job` that is named `kind`."""
    global _first_job_pid
    _first_job_pid = _first_job_pid or os.getpid()
    if _first_job_pid != os.getpid():
        return _JobInSubprocess(kind, arguments)
    job: Job = getattr(_native.Job, kind)(*arguments)
    return job


class _JobInSubprocess:
    def __init__(self, kind: Kind, arguments: tuple[object, ...]) -> None:
        self._pipe, theirs = Pipe()
        path = [os.fspath(folder) for folder in sys.path]
        program = f"import sys; sys.path[:] = {path!r}; from dpolar._jobs import serve; serve()"
        with theirs:
            command = [sys.executable, "-c", program, str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()])
        self._pipe.send((kind, arguments))

    def next_event(self) -> Event | None:
        if not self._pipe.poll(_PATIENCE_SECONDS):
            return None
        try:
            told = cast(Event | BaseException, self._pipe.recv())
        except (EOFError, OSError):
            told = Error(f"the process that ran this job ended with status {self._process.wait()}")
        if isinstance(told, BaseException) or told[0] == "ended":
            self._pipe.close()
            self._process.wait()
        if isinstance(told, BaseException):
            raise told
        return told

    def stop(self) -> None:
        self._process.terminate()

    def is_over(self) -> bool:
        return self._pipe.closed


def serve() -> None:
    """Does one job for the process that started this one, and stops it if that one goes."""
    stops: list[int] = []
    # Ctrl-C reaches that process too, which then says to stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _: stops.append(number))
    pipe: Connection[Any, Any] = Connection(int(sys.argv[1]))
    kind, arguments = pipe.recv()
    job = start(kind, *arguments)
    while not job.is_over():
        if stops or pipe.poll():
            job.stop()
        told: Event | BaseException | None
        try:
            told = job.next_event()
        except (Error, KeyboardInterrupt) as error:
            told = error
        try:
            if told is not None:
                pipe.send(told)
        except OSError:
            job.stop()
