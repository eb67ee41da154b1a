"""Reading a document back as text, the way the index's visitor sees it."""

import io

from lxml import etree

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.xml.reader import read_xml


class Pipe(io.RawIOBase):
    """Cannot seek, and gives at most `step` bytes at a time."""

    def __init__(self, content, step=2**16):
        self._content = io.BytesIO(content)
        self._step = step

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._content.readinto(memoryview(buffer)[: self._step])


def document(content, **fields):
    return Document(
        "d", "d.xml", content.encode() if isinstance(content, str) else content, **fields
    )


def piped(content, step=2**16, **fields):
    """A document that can be opened only once."""
    pipes = [Pipe(content.encode() if isinstance(content, str) else content, step)]
    return document(pipes.pop, **fields)


def inspected(source, inspect):
    seen = []
    read_xml(source, lambda root, ended: ended and seen.append(inspect(root)))
    (result,) = seen
    return result


def outcome(source):
    """The tree as text, or the error's message."""
    try:
        return inspected(source, lambda root: etree.tostring(root, encoding="unicode"))
    except DocumentError as error:
        return str(error)


def read(content, **fields):
    """The outcome, which must be the same from memory as from a pipe."""
    result = outcome(document(content, **fields))
    assert outcome(piped(content, **fields)) == result
    return result


def mutated(content, chance):
    pieces = [*b"< > & ; \" ' ]]> <!-- <? \0 \xff \xc3 % : { xml:id &#0; <![CDATA[".split(), b""]
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(content) + 1)
        piece = chance.choice([*pieces, chance.randbytes(1), content[at // 2 : at]])
        content = content[:at] + piece + content[at + chance.choice([0, 1, 1, 9]) :]
    return content
