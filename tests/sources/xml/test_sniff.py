import pytest

from prtkq_stream.sources.xml.sniff import xml_format


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('\n<?xml version="1.0"?><!-- <alto> --><survey><alto/></survey>', "pxml"),
        ('<?xml version="1.0"?><a:alto xmlns:a="urn:a">', "alto"),
        ("<!DOCTYPE html><html><body><div class='wide ocr_page'>", "hocr"),
        ('<HTML><head><meta name="ocr-system" content="x">', "hocr"),
        ("<html><body>all about ocr_page</body></html>", "pxml"),
        ('[{"note": "<a>"}]', None),
        ("", None),
    ],
)
def test_formats(text, expected, codec):
    assert xml_format(text.encode(codec)) == expected
