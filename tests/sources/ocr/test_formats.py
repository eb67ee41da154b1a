import pytest

from prtkq_stream.sources.head import Head
from prtkq_stream.sources.ocr.formats import ocr_format_of


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('\n<?xml version="1.0"?><!-- <alto> --><survey><alto/></survey>', None),
        ('<?xml version="1.0"?><a:alto xmlns:a="urn:a">', "alto"),
        ("<!DOCTYPE html><html><body><div class='wide ocr_page'>", "hocr"),
        ('<HTML><head><meta name="ocr-system" content="x">', "hocr"),
        ("<html><body>all about ocr_page</body></html>", None),
        ('[{"note": "<a>"}]', None),
        ("", None),
    ],
)
def test_formats(text, expected, codec):
    assert ocr_format_of(Head.of(text.encode(codec))) == expected
