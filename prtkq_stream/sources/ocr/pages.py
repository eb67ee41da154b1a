"""Takes the pages out of a tree as the parser finishes them."""

from collections.abc import Callable

from lxml import etree

from prtkq_stream.sources.ocr.format import AddPage
from prtkq_stream.sources.ocr.layout import Region
from prtkq_stream.sources.xml.reader import Visitor
from prtkq_stream.sources.xml.refusal import Refusal

_MAX_PAGE_ELEMENTS = 1_000_000
_MAX_NESTING = 100


def page_visitor(
    page_test: str, read_page: Callable[[etree._Element], Region], add_page: AddPage
) -> Visitor:
    """`page_test` is the XPath predicate that selects the source's pages."""
    find_pages = etree.XPath(f"//*[{page_test}][not(ancestor::*[{page_test}])]")

    def visit(root: etree._Element, ended: bool) -> None:
        pages: list[etree._Element] = find_pages(root)
        for element in pages if ended else pages[:-1]:
            add_page(read_page(element))
            if (parent := element.getparent()) is not None:
                parent.remove(element)
        if not ended and root.xpath("count(//*)") > _MAX_PAGE_ELEMENTS:
            raise Refusal(f"a page is past the limit of {_MAX_PAGE_ELEMENTS:,} elements")

    return visit


def local_name(element: etree._Element) -> str:
    return str(element.tag).rpartition("}")[2]


def check_nesting(element: etree._Element, depth: int) -> None:
    if depth > _MAX_NESTING:
        raise Refusal(f"a page nests past the limit of {_MAX_NESTING} levels", element.sourceline)
