"""Public XML, against plain SLCA worked out with lxml, and made probabilistic."""

import json
import re
import subprocess
import sys

import pytest
from lxml import etree

from tests.indexing import by_dewey

CORPORA = {
    "mondial/mondial.xml": [["paris", "france"], ["lake", "volcano"], ["river", "rhein", "city"]],
    "xmark/XMarkAuction.xml": [["gold", "silver"], ["cash", "united", "king"], ["yes"]],
    "dblp/soc/dblp-soc-papers.xml": [["cloud", "wang"], ["service", "composition", "2015"]],
}


def prtkq(*arguments):
    command = [sys.executable, "-m", "prtkq_stream", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


def plain_slca(element, keywords, dewey, found):
    """Adds to `found` the smallest elements with every keyword; returns this one's keywords."""
    own = [element.tag, element.text, *element.attrib.values(), *(c.tail for c in element)]
    held = keywords & set(re.findall(r"[^\W_]+", " ".join(filter(None, own)).lower()))
    before = len(found)
    for position, child in enumerate(element, 1):
        held |= plain_slca(child, keywords, f"{dewey}.{position}", found)
    if held == keywords and len(found) == before:
        found.append(dewey)
    return held


@pytest.mark.parametrize("name", list(CORPORA)[:2])
def test_threshold_one_is_plain_slca_from_the_command_line(real_data, tmp_path, name):
    prtkq("index", real_data / name, "--index", tmp_path / "i")
    parser = etree.XMLParser(remove_comments=True, remove_pis=True)
    root = etree.parse(real_data / name, parser).getroot()
    for keywords in CORPORA[name]:
        expected = []
        plain_slca(root, set(keywords), "1", expected)
        flags = ["--index", tmp_path / "i", "--threshold", 1, "--limit", 0, "--json"]
        answers = json.loads(prtkq("query", *keywords, *flags))["answers"]
        assert [answer["dewey"] for answer in answers] == expected != []


@pytest.mark.parametrize("name", CORPORA)
def test_algorithms_agree_on_generated_documents(real_data, tmp_path, index, name):
    prtkq("generate", real_data / name, "-o", tmp_path / "uncertain.xml")
    index.add(tmp_path / "uncertain.xml")
    total = 0
    for keywords in CORPORA[name]:
        for threshold in (0.2, 0.3, 0.4, 0.5, 0.6, 0.7):
            expected = by_dewey(index.query(keywords, threshold, "baseline", 0))
            exact = by_dewey(index.query(keywords, threshold, "pi", 0))
            assert exact == pytest.approx(expected, abs=1e-9)
            bounded = index.query(keywords, threshold, "pi", 0, bounds_only=True)
            assert by_dewey(bounded).keys() == expected.keys()
            total += len(expected)
    assert total > 50
