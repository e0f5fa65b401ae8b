"""The program of a worker process: batches of records in on standard input, prepared ones out."""

import gc
import os
import pickle
import sys

from gateway.loading.preparing import prepare
from gateway.logs import log_standard_output, start_logging


def main() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # Anything that a plug-in prints must not end up among the replies.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    start_logging()
    log_standard_output()
    if sys.platform != "win32":
        # The workers take every core, and a server's clients should come first.
        os.nice(10)
    # Mapping makes many short-lived objects and few cycles.
    gc.set_threshold(50_000)
    try:
        while True:
            arguments = pickle.load(sys.stdin.buffer)
            replies.write(pickle.dumps(prepare(*arguments), pickle.HIGHEST_PROTOCOL))
            replies.flush()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):
        # The loader has finished, or was killed.
        os._exit(0)


if __name__ == "__main__":
    main()
