"""The worker process. Parsing holds the GIL, so it must not share one with the queries.

It reads length-prefixed pickles on stdin: its set-up, then jobs. It answers each on stdout.
"""

import functools
import gc
import logging
import os
import pickle
import signal
import struct
import sys
import threading
from queue import SimpleQueue
from typing import BinaryIO

from prtkq_daemon.ingest.builder import Builder, Built, TooManyAlerts
from prtkq_daemon.monitoring.logs import configure_logging
from prtkq_daemon.protocol.message import Received
from prtkq_stream.errors import StoreError

LENGTH = struct.Struct("!Q")

_NICENESS = 5

_load_watches = functools.lru_cache(maxsize=1)(pickle.loads)


def main() -> None:
    # These reach a whole process group, but the daemon needs its workers while it drains.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    frames: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_until_orphaned, args=[frames], daemon=True).start()
    builder, log_style = pickle.loads(frames.get())
    configure_logging(log_style)
    gc.freeze()
    _write(answers, "ready")
    os.nice(_NICENESS)
    while True:
        _write(answers, _build(builder, frames.get()))


def _read_until_orphaned(frames: SimpleQueue[bytes]) -> None:
    """The pipe closes however the daemon dies, and this ends the process even in mid-parse."""
    jobs = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    while len(header := jobs.read(LENGTH.size)) == LENGTH.size:
        (length,) = LENGTH.unpack(header)
        if len(frame := jobs.read(length)) < length:
            break
        frames.put(frame)
    os._exit(0)


def _build(builder: Builder, job: bytes) -> Built | TooManyAlerts | StoreError:
    rows, watches = pickle.loads(job)
    try:
        return builder.build(list(map(Received._make, rows)), _load_watches(watches))
    except (TooManyAlerts, StoreError) as error:
        return error
    except OSError as error:
        return StoreError(f"cannot build a batch: {error}")
    except Exception:
        logging.getLogger(__name__).exception("a worker failed")
        os._exit(1)


def _write(answers: BinaryIO, answer: object) -> None:
    frame = pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)
    try:
        answers.write(LENGTH.pack(len(frame)))
        answers.write(frame)
        answers.flush()
    except BrokenPipeError:
        os._exit(0)


if __name__ == "__main__":
    main()
