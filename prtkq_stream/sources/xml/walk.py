"""Turns the reader's partial trees into events in document order, emptying the tree as it goes."""

from typing import Protocol

from lxml import etree


class Listener(Protocol):
    def start(self, element: etree._Element) -> None:
        """The element's attributes and text are complete."""

    def end(self, element: etree._Element) -> None:
        """Its tail is complete."""

    def whole(self, subtrees: list[etree._Element]) -> None:
        """Siblings that had ended, tails and all, before any of them was started."""


class Walk:
    """A visitor for `read_xml`."""

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        # Started but not ended; each is the first remaining child of the one before.
        self._open: list[etree._Element] = []

    def __call__(self, root: etree._Element, ended: bool) -> None:
        if not self._open and (ended or len(root)):
            self._start(root)
        self._end_down_to(0 if ended else self._depth_still_open())
        if self._open:
            self._descend()

    def _depth_still_open(self) -> int:
        followed = (
            depth for depth, element in enumerate(self._open) if element.getnext() is not None
        )
        return next(followed, len(self._open))

    def _end_down_to(self, depth: int) -> None:
        already_ended = 0
        while len(self._open) > depth:
            element = self._open.pop()
            self._listener.whole(element[already_ended:])
            self._listener.end(element)
            already_ended = 1
        if self._open and already_ended:
            del self._open[-1][0]

    def _descend(self) -> None:
        while True:
            parent = self._open[-1]
            self._listener.whole(parent[:-1])
            del parent[:-1]
            if not len(parent[0]):
                return  # its text may yet grow
            self._start(parent[0])

    def _start(self, element: etree._Element) -> None:
        self._open.append(element)
        self._listener.start(element)
