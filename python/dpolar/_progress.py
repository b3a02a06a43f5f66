"""Following a job: its notes, its progress, and Ctrl-C."""

import sys
from collections.abc import Callable
from html import escape
from typing import Any, TypeAlias

from ._jobs import Job
from ._result import Result

Progress: TypeAlias = bool | Callable[[Result], object]


def follow(start: Callable[[bool], Job], progress: Progress) -> Result:
    """Starts a job, telling it whether to show progress itself, and waits for its end."""
    bars = _NotebookBars() if progress is True and _is_in_notebook() else None
    job = start(progress is True and bars is None)
    try:
        while True:
            match job.next_event():
                case ("note", text, _):
                    print(text, end="", file=sys.stderr, flush=True)
                case ("progress", report, _) if callable(progress):
                    progress(Result(report))
                case ("progress", _, lines) if bars:
                    bars.show(lines)
                case ("ended", report, _):
                    return Result(report)
    except KeyboardInterrupt as interrupt:
        raise _stop(job) or interrupt from None
    finally:
        _stop(job)
        if bars:
            bars.show([])


def _stop(job: Job) -> BaseException | None:
    """Waits until the job has saved, through any further Ctrl-C. Returns what it raised."""
    job.stop()
    raised = None
    while not job.is_over():
        try:
            job.next_event()
        except BaseException as error:
            raised = error
    return raised


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _NotebookBars:
    """One output that is redrawn in place. It needs no widgets."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, lines: list[tuple[float, str]]) -> None:
        from IPython.display import display

        rows = (
            f'<div><progress value="{share:.3f}"></progress> {escape(text)}</div>'
            for share, text in lines
        )
        output = {"text/html": "".join(rows), "text/plain": "\n".join(text for _, text in lines)}
        if self._handle is not None:
            self._handle.update(output, raw=True)
        elif lines:
            self._handle = display(output, raw=True, display_id=True)
