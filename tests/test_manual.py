"""The manual's examples are run as a reader would run them, and its links are followed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(command, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    return subprocess.run(
        command,
        cwd=folder,
        env=environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        check=False,
    )


def untimed(output):
    return re.sub(r"in [\d.]+ ms", "in a moment", output)


def test_examples_print_what_the_pages_show_when_followed_in_one_folder(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    pages = ["README.md", "docs/tutorial.md", "docs/semantics.md", "docs/calibration.md"]
    text = "".join((ROOT / page).read_text() for page in pages)
    blocks = re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL)
    assert blocks
    for language, block in blocks:
        if language == "python":
            outcome = run([sys.executable, "-c", block], tmp_path)
            assert outcome.returncode == 0, outcome.stdout
            continue
        for example in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
            command, _, shown = example.partition("\n")
            assert untimed(run(["sh", "-c", command], tmp_path).stdout) == untimed(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
