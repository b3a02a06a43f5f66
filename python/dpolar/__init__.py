"""Error rates of polar and double polar codes, and of your own decoders and chains.

`Code` encodes and decodes arrays. `run` runs a sweep on this machine, `submit` and `status` speak
to a coordinator, and `load` reads a store. All four give a `Result`. `design` finds a good code.
"""

from ._answer import Answer
from ._chain import Chain
from ._code import Code, Frames, frames
from ._decoded import Decoded
from ._decoder import Decoder
from ._design import Design, design
from ._errors import BadInput, Error, SweepWarning
from ._native import VERSION as __version__
from ._noise import Noise
from ._result import Result
from ._sweeps import dry_run, load, replay, run, status, submit

__all__ = [
    "Answer",
    "BadInput",
    "Chain",
    "Code",
    "Decoded",
    "Decoder",
    "Design",
    "Error",
    "Frames",
    "Noise",
    "Result",
    "SweepWarning",
    "__version__",
    "design",
    "dry_run",
    "frames",
    "load",
    "replay",
    "run",
    "status",
    "submit",
]
