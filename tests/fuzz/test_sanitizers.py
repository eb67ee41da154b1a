"""That `make sanitize` can fail: its modules are the ones in use, and a fault stops the process."""

import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BUILD = os.environ.get("PRTKQ_SANITIZED")

pytestmark = pytest.mark.skipif(not BUILD, reason="only for make sanitize")


def test_every_compiled_module_is_the_instrumented_one():
    sources = [path.relative_to(ROOT) for path in (ROOT / "prtkq_stream").rglob("*.pyx")]
    assert sources
    for source in sources:
        loaded = Path(importlib.import_module(".".join(source.with_suffix("").parts)).__file__)
        assert loaded.is_relative_to(ROOT / BUILD)
        code = loaded.read_bytes()
        assert b"__asan_report" in code and b"__ubsan_handle" in code


@pytest.mark.parametrize(
    ("fault", "report"),
    [("read_past(bytes(9))", "heap-buffer-overflow"), ("shift(32)", "shift exponent 32")],
)
def test_a_planted_fault_ends_a_process_started_like_the_fuzzer(fault, report):
    script = f"import prtkq_stream, planted; print(prtkq_stream.__file__); planted.{fault}"
    done = subprocess.run([sys.executable, "-uc", script], capture_output=True, text=True)
    assert Path(done.stdout.strip()).is_relative_to(ROOT / BUILD)
    assert done.returncode != 0 and report in done.stderr
