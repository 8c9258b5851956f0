"""The `swarmlab` command."""

import signal
import sys

from swarmlab import _native


def main() -> int:
    """Carries out the command in `sys.argv`, and returns its exit status."""
    # Python's own handler would wait until the command had ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
