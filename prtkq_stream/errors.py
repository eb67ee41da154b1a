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


class ReplySizeError(QueryError):
    """A query's answers would take more bytes than the asker allows."""

    def __init__(self, max_bytes: int) -> None:
        super().__init__(max_bytes)

    def __str__(self) -> str:
        return (
            f"the reply would be larger than the limit of {self.args[0] / 2**20:g} MiB; "
            "ask for fewer answers, or raise the server's --max-reply-mb"
        )


class NotFoundError(PrtkqError):
    """A named document or element is not in the index."""

    code = "not-found"


class DeadlineError(PrtkqError):
    """A query ran out of time."""

    code = "deadline-exceeded"


class StoreError(PrtkqError):
    """The index cannot be opened, read or written. Never the fault of a document or a query."""

    code = "store-failure"
