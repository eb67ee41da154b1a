import pytest
from lxml import etree

from prtkq_stream.sources.document import META_NAMESPACE
from prtkq_stream.sources.ocr.formats import OCR_FORMATS
from prtkq_stream.sources.ocr.importer import OcrImporter

BBOX = f"{{{META_NAMESPACE}}}bbox"


def reader(format):
    return lambda document, scale=None: OcrImporter(scale).read(OCR_FORMATS[format], document)


def tree(document):
    return etree.fromstring(document.content)


def words(document):
    """Each reading of each word, and its chance of being there."""
    found = []
    for word in tree(document).iter("word"):
        chance = 1
        for element in [word, *word.iterancestors()]:
            chance *= float(element.get("prob", 1))
        for reading in word.findall("prob/poss") or [word]:
            own = 1 if reading is word else float(reading.get("prob", 1))
            found.append((reading.text, pytest.approx(chance * own, abs=1e-4)))
    return found
