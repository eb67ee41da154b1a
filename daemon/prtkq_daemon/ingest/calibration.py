"""Keeps one index to one calibration, since it cannot be undone once applied."""

from pathlib import Path
from typing import TYPE_CHECKING

from prtkq_daemon.errors import MismatchError
from prtkq_stream import Index

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

_KEY = "kafka.calibration"


def load(path: Path | None) -> "Calibration | None":
    if path is None:
        return None
    from prtkq_stream.calibration.file import load_calibration

    return load_calibration(path)


def record_calibration(index: Index, fingerprint: str | None) -> None:
    """Note the calibration that detections messages get, or refuse one that differs."""
    recorded = index.metadata.get(_KEY, b"").decode() or None
    if recorded == fingerprint:
        return
    if len(index):
        raise MismatchError(
            f"this index was filled with {_named(recorded)}, and the daemon was started with "
            f"{_named(fingerprint)}; start it with the same --calibration as before, "
            "or give a new --index to be filled from the topic"
        )
    index.commit(index.batch(), {_KEY: fingerprint.encode() if fingerprint else None})


def _named(fingerprint: str | None) -> str:
    return f"the calibration {fingerprint}" if fingerprint else "no calibration"
