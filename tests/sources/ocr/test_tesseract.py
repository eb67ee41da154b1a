"""A real Tesseract reads a picture, and its three kinds of output must agree."""

import os
import shutil
import subprocess

import pytest
from PIL import Image, ImageDraw, ImageFont

from tests.sources.detections.reading import attempt
from tests.sources.ocr.words import BBOX

LINES = ["An oil tanker entered the har-", "bor before the ferry sailed", "xq'z;k ~vj{w mnrn ll1|I"]


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    if not shutil.which("tesseract"):
        (pytest.fail if os.environ.get("PRTKQ_REQUIRE_TOOLS") else pytest.skip)("no tesseract")
    folder = tmp_path_factory.mktemp("tesseract")
    picture = Image.new("L", (700, 240), "white")
    for row, line in enumerate(LINES):
        ImageDraw.Draw(picture).text((30, 30 + 55 * row), line, font=ImageFont.load_default(40))
    picture.save(folder / "page.png", dpi=(300, 300))
    command = ["tesseract", "page.png", "page", "--psm", "6", "hocr", "alto", "tsv"]
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return [folder / f"page.{suffix}" for suffix in ("hocr", "xml", "tsv")]


def test_hocr_alto_and_tsv_agree(outputs):
    roots, errors = attempt(*outputs)
    assert errors == []
    hocr, alto, tsv = (list(root.iter("word")) for root in roots.values())
    assert "oil tanker entered the harbor before" in " ".join(word.text for word in hocr)
    for same in zip(hocr, alto, tsv, strict=True):
        assert len({(word.text, word.get(BBOX), word.getparent().get(BBOX)) for word in same}) == 1
        whole, pasted, exact = (float(word.get("prob", 1)) for word in same)
        assert whole == pasted
        # Only the TSV has fractions of a percent, which count twice in a joined word.
        assert whole <= exact < whole + 0.02
    assert min(float(word.get("prob", 1)) for word in alto) < 0.1
