"""What can go wrong."""

import sys
import warnings
from pathlib import Path
from traceback import walk_stack


class Error(Exception):
    """A failure, with the command line's message."""

    __module__ = "dpolar"


class BadInput(Error, ValueError):
    """Something that you must change. The command line exits with 2 for these."""

    __module__ = "dpolar"


class SweepWarning(UserWarning):
    """A key that is very likely a mistake, or a point that failed."""

    __module__ = "dpolar"


def warn(message: str) -> None:
    """Warns at the line that called into this package."""
    folders = (Path(frame.f_code.co_filename).parent for frame, _ in walk_stack(sys._getframe()))
    outside = (level for level, folder in enumerate(folders, 1) if folder != Path(__file__).parent)
    warnings.warn(message, SweepWarning, stacklevel=next(outside, 1))
