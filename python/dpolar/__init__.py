"""Error rates of polar and double polar codes, and of your own decoders.

`Code` encodes and decodes arrays. `run` runs a sweep on this machine, `submit` and `status` speak
to a coordinator, and `load` reads a store. All four give a `Result`. `design` finds a good code.
"""

from ._code import Code, Frames, frames
from ._design import Design, design
from ._errors import BadInput, Error, SweepWarning
from ._host import Decoder
from ._native import VERSION as __version__
from ._result import Result
from ._sweeps import load, run, status, submit

__all__ = [
    "BadInput",
    "Code",
    "Decoder",
    "Design",
    "Error",
    "Frames",
    "Result",
    "SweepWarning",
    "__version__",
    "design",
    "frames",
    "load",
    "run",
    "status",
    "submit",
]
