import sys
from types import SimpleNamespace

import matplotlib
import pytest
from lxml import etree

from prtkq_stream.errors import PrtkqError
from prtkq_stream.export.plot import plot_answers
from tests.export.answers import result_with
from tests.sources.ocr.test_hocr import XHTML, page, word

PLACE = {"bbox": "1 2 30 40"}


def texts_drawn(result, label, path):
    elements = [SimpleNamespace(text=label, probability=0.75, attributes=PLACE)]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_answers(result, lambda id: elements, path)
    return {element.text for element in etree.parse(path).iter("{*}text")}


@pytest.mark.filterwarnings("error")
def test_text_stays_text(tmp_path):
    result = result_with(PLACE, document="$x^2$\x1b")
    drawn = texts_drawn(result, r"_$\oops{$ <船>", tmp_path / "a.svg")
    assert drawn >= {"$x^2$ ", r"_$\oops{$ <船>", r"_$\oops{$ <船> 0.75", "#1  0.90"}


def test_each_page_of_a_scan_is_drawn_alone(index, tmp_path):
    pages = [page(word(text, "bbox 1 2 30 40")) for text in ("preface", "harbor", "appendix")]
    index.add(XHTML.format("".join(pages)).encode(), id="scan")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plot_answers(index.query(["harbor"]), index.elements, tmp_path / "a.svg")
    drawn = " ".join(etree.parse(tmp_path / "a.svg").xpath("//*[local-name()='text']/text()"))
    assert "page 2 of scan" in drawn
    assert [text in drawn for text in ("preface", "harbor", "appendix")] == [False, True, False]


def test_no_answers_is_no_failure(tmp_path):
    assert texts_drawn(result_with(), "ship", tmp_path / "a.svg") == {"No answers"}


@pytest.mark.parametrize(
    ("attributes", "name", "cause"), [({}, "a.png", "nothing to plot"), (PLACE, "a.xml", "end in")]
)
def test_refusals(tmp_path, attributes, name, cause):
    with pytest.raises(PrtkqError, match=cause):
        plot_answers(result_with(attributes), lambda id: [], tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(PrtkqError, match=r"pip install matplotlib"):
        plot_answers(result_with(PLACE), lambda id: [], tmp_path / "a.png")
