"""The outside programs that check the deployment files."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.daemon.processes import PATIENCE

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
GRAFANA = ROOT / "grafana"


def tool(name):
    """Its path. Without it the test skips or, with PRTKQ_REQUIRE_TOOLS=1, fails."""
    folders = [Path(sys.executable).parent, ROOT / ".tools" / "bin", *os.get_exec_path()]
    if found := shutil.which(name, path=os.pathsep.join(map(str, folders))):
        return found
    give_up = pytest.fail if os.environ.get("PRTKQ_REQUIRE_TOOLS") == "1" else pytest.skip
    return give_up(f"{name} is not installed; on Debian, run .ci/install-tools")


def run(name, *arguments, **options):
    """Return all that it prints, provided that it succeeds."""
    done = subprocess.run(
        [tool(name), *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE,
        check=False,
        **options,
    )
    assert done.returncode == 0, done.stdout
    return done.stdout
