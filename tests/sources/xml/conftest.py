import pytest

from prtkq_stream.sources.xml import decoding, reader


@pytest.fixture
def eager(monkeypatch):
    """Buffer next to nothing, so that a pipe's cuts reach the parser and the visitor."""
    monkeypatch.setattr(reader, "_VISIT_BYTES", 1)
    monkeypatch.setattr(decoding, "_EVIDENCE_BYTES", 64)
