"""Every expected failure. The `code` feeds error replies, receipts and dead letters."""


class PrtkqError(Exception):
    """A failure whose message is fit to show a user as it is."""

    code = "error"


class DocumentError(PrtkqError):
    """A document cannot be indexed. The message starts with its file and line, where known."""

    code = "bad-document"


class QueryError(PrtkqError):
    """A query is malformed or past a limit."""

    code = "bad-query"


class NotFoundError(PrtkqError):
    """A named document or element is not in the index."""

    code = "not-found"


class DeadlineError(PrtkqError):
    """A query ran out of time."""

    code = "deadline-exceeded"


class StoreError(PrtkqError):
    """The index cannot be opened, read or written. Never the fault of a document or a query."""

    code = "store-failure"
