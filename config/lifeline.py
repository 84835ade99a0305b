"""A child of `serve` stops when `serve` has gone, even if it was killed outright."""

import os
import signal
import threading

VARIABLE = "BASEPOINT_LIFELINE"


def follow_parent() -> None:
    """The parent holds the other end of our standard input, and never writes to it."""

    def wait() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.get(VARIABLE):
        threading.Thread(target=wait, daemon=True).start()
