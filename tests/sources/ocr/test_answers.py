import pytest

from tests.sources.ocr.test_alto import alto
from tests.sources.ocr.test_hocr import RIVALS, XHTML, page, word

ALTO = alto(
    '<String CONTENT="storage" WC="0.9"/><String CONTENT="har" WC="0.8"/><HYP/>',
    '<String CONTENT="bor" WC="0.5"/>'
    '<String CONTENT="line" HPOS="1" VPOS="2" WIDTH="2" HEIGHT="2"/>',
)
HOCR = XHTML.format(
    page(
        word("storage", "x_wconf 90") + word("har-", "x_wconf 80"),
        word("bor", "x_wconf 50") + word("line", "bbox 1 2 3 4"),
    )
)


@pytest.mark.parametrize("content", [ALTO, HOCR], ids=["alto", "hocr"])
def test_only_what_the_page_says_is_found(content, index):
    index.add(content.encode(), "scan")
    (line,) = index.query(["storage", "harbor"], 0.3).answers
    assert (line.tag, line.probability) == ("line", pytest.approx(0.36))
    (found,) = index.query(["line"]).answers
    assert (found.tag, found.attributes) == ("word", {"bbox": "1 2 3 4"})
    assert index.query(["word|page|block|ocr|har|bor|90|png"], 0.01).total == 0


def test_rival_readings_never_meet(index):
    index.add(XHTML.format(page(RIVALS)).encode(), "scan")
    assert index.query(["hallo"], 0.1).total == 1
    assert index.query(["hello", "hallo"], 0.01).total == 0
