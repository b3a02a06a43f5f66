"""The `dpolar` command."""

import os
import signal
import sys

from . import _native


def main() -> int:
    """Runs the command line, and returns its exit status."""
    # Python would only make a note of Ctrl-C, for when the command returns.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.environ.setdefault("DPOLAR_PYTHON", sys.executable)
    return _native.command(["dpolar", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
