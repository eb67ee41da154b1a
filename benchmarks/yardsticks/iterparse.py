"""A bare lxml pass over a file. Run as a script, it imports nothing of ours."""

import sys

from lxml import etree


def parse(path: str) -> None:
    for _, element in etree.iterparse(path):
        element.clear()


if __name__ == "__main__":
    parse(sys.argv[1])
