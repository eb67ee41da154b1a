import re
import subprocess
import sys
from pathlib import Path

LIBRARY = Path(__file__).parents[1] / "prtkq_stream"
# Each may import only those before it.
ORDER = [
    *("errors", "limits", "times", "result", "geometry", "calibration", "sources", "generate"),
    *("segment", "keywords", "options", "query", "build", "store", "search", "index", "export"),
    *("evaluation", "explore", "cli"),
]


def test_imports_point_one_way():
    for file in LIBRARY.rglob("*"):
        owner = file.relative_to(LIBRARY).parts[0].partition(".")[0]
        if file.suffix in (".py", ".pyx", ".pxd") and not owner.startswith("__"):
            source = file.read_text()
            imported = re.findall(r"from prtkq_stream(?:\.| import )(\w+)", source)
            assert set(imported) <= set(ORDER[: ORDER.index(owner) + 1]), file
            assert not re.search(r"(from|import) (prtkq_daemon|aiokafka|prometheus)", source), file


def test_indexing_and_querying_import_nothing_heavy(tmp_path):
    (tmp_path / "a.xml").write_text("<r>storage tank</r>")
    for command in (["index", "a.xml"], ["query", "storage-tank|boat*", "--json"]):
        traced = [
            sys.executable,
            "-X",
            "importtime",
            "-m",
            "prtkq_stream",
            *command,
            "--index",
            "i",
        ]
        trace = subprocess.run(traced, cwd=tmp_path, capture_output=True, text=True, check=True)
        modules = {line.split()[-1] for line in trace.stderr.splitlines()}
        assert "rocksdict" in modules
        assert not modules & {"numpy", "scipy", "rich", "matplotlib", "aiokafka"}
