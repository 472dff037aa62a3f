"""The program's entry point."""

import atexit
import gc
import os
import sys
from contextlib import suppress

from dispatchctl.frames import roomy


def _leave() -> None:
    """The last exit handler of a success. Taking every module apart would be a twentieth of a short command's time."""
    # Output that cannot be written is left for Python's own exit to report.
    with suppress(OSError, ValueError, AttributeError):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


@roomy
def run() -> None:
    # Starting makes many objects and no garbage, and ending frees them all anyway. Collecting there is a fifth of a
    # short command's time.
    gc.set_threshold(50_000)
    atexit.register(_leave)
    has_succeeded = False
    try:
        from dispatchctl.cli.main import main

        main(prog_name="dispatchctl")
    except SystemExit as end:
        has_succeeded = not end.code
        raise
    finally:
        if not has_succeeded:
            atexit.unregister(_leave)
        gc.freeze()


if __name__ == "__main__":
    run()
