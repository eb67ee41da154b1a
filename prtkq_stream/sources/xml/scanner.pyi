MAX_ATTRIBUTES: int

class Scanner:
    line: int
    root_start: int
    """The offset of the root's <, or -1."""
    root_tag: bytearray
    """The root's start tag, from its name on."""
    closing_tag: bytearray
    """The tag that ends the root, from its name on; empty if the start tag ends it."""
    root_opened: bool
    root_closed: bool
    stray_line: int
    """Where text, a tag or unfinished markup follows the root, or 0."""
    def scan(self, chunk: bytes) -> int:
        """Return how many bytes were taken: all, except that it stops once, at the root's end."""
    def stretch(self, chunk_bytes: int, added: int) -> None:
        """Count what entities add to the last chunk toward a text node or tag that spans it."""
