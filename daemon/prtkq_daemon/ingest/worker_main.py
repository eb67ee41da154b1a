"""The worker process. Parsing holds the GIL, so it must not share one with the queries.

Its stdin is a socket, on which come length-prefixed pickles: a builder, then jobs of several each.
It answers a job with an outcome and the warnings for the daemon to log.
"""

import functools
import gc
import logging
import os
import pickle
import signal
import struct
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO

from prtkq_daemon.ingest.builder import Builder, BuildFailed, Outcome, TooManyAlerts
from prtkq_daemon.protocol.message import as_received
from prtkq_stream.errors import StoreError

LENGTH = struct.Struct("!Q")

_NICENESS = 5

pickled = functools.partial(pickle.dumps, protocol=pickle.HIGHEST_PROTOCOL)
_load_watches = functools.lru_cache(maxsize=1)(pickle.loads)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self._messages.append(record.getMessage())

    def take(self) -> list[str]:
        messages, self._messages = self._messages, []
        return messages


def main() -> None:
    # A supervisor may signal every process, but the daemon needs its workers while it drains.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    jobs, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(0), "wb")
    frames: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_read_until_orphaned, args=[jobs, frames], daemon=True).start()
    builder = pickle.loads(frames.get())
    logging.basicConfig(handlers=[warnings := _Warnings()], force=True)
    gc.freeze()
    gc.set_threshold(100_000)
    _write(answers, ("ready", []))
    os.nice(_NICENESS)
    while True:
        _write(answers, (_build(builder, frames), warnings.take()))


def _read_until_orphaned(jobs: BinaryIO, frames: SimpleQueue[bytes]) -> None:
    """The socket closes however the daemon dies, and this ends the process even in mid-parse."""
    with suppress(ConnectionError):
        while len(header := jobs.read(LENGTH.size)) == LENGTH.size:
            (length,) = LENGTH.unpack(header)
            if len(frame := jobs.read(length)) < length:
                break
            frames.put(frame)
    os._exit(0)


def _build(builder: Builder, frames: SimpleQueue[bytes]) -> Outcome | StoreError:
    watches, pieces = pickle.loads(frames.get())
    rows = (row for _ in range(pieces) for row in zip(*pickle.loads(frames.get()), strict=True))
    messages = list(map(as_received, rows))
    try:
        return builder.build(messages, _load_watches(watches))
    except (TooManyAlerts, StoreError) as error:
        return error
    except OSError as error:
        return StoreError(f"cannot build a batch: {error}")
    except Exception:
        return BuildFailed(traceback.format_exc())


def _write(answers: BinaryIO, answer: object) -> None:
    frame = pickled(answer)
    try:
        answers.write(LENGTH.pack(len(frame)))
        answers.write(frame)
        answers.flush()
    except ConnectionError:
        os._exit(0)


if __name__ == "__main__":
    main()
