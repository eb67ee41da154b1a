"""The failures that Kafka adds to the library's."""

from prtkq_stream.errors import PrtkqError


class BrokerError(PrtkqError):
    """The cluster cannot be reached, or refuses what is asked of it."""

    code = "broker-failure"


class RefusalError(BrokerError):
    """The cluster refuses in a way that no retry can mend. The message has its own words."""


class NoReplyError(PrtkqError):
    """A reply or a receipt did not come in time. The message names who was silent."""

    code = "no-reply"


class MismatchError(PrtkqError):
    """The index does not continue from the documents topic as it is now."""

    code = "index-mismatch"


class UndeliverableError(BrokerError):
    """The broker does not take this message: it is too large, or its topic is closed to us."""

    code = "undeliverable"


class OtherShardError(PrtkqError):
    """This shard does not hold the document to explain. Another may."""

    code = "not-on-shard"


class InternalError(PrtkqError):
    """A fault of the daemon's own. Its log has the details."""

    code = "internal-error"
