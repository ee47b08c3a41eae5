"""The `roadcast` command."""

import io
import sys

from roadcast import _native
from roadcast._program import declare
from roadcast._scripts import Loader


def main() -> int:
    """Runs the command line, and gives its exit code."""
    declare()
    if "--json" in sys.argv or "--worker" in sys.argv:
        # What a protocol prints must not spoil the JSON.
        sys.stdout = sys.stderr
    elif isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)
    return _native.main(["roadcast", *sys.argv[1:]], Loader())


if __name__ == "__main__":
    sys.exit(main())
