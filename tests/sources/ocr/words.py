import pytest
from lxml import etree

from prtkq_stream.sources.document import META_NAMESPACE

BBOX = f"{{{META_NAMESPACE}}}bbox"


def tree(document):
    return etree.fromstring(document.content)


def words(document):
    """Each word's text and its chance of being there."""
    found = []
    for word in tree(document).iter("word"):
        chance = 1
        for element in [word, *word.iterancestors()]:
            chance *= float(element.get("prob", 1))
        found.append((word.text, pytest.approx(chance, abs=1e-4)))
    return found
