"""What a broker's errors mean: their words, and whether trying again can help."""

import re
import ssl

from aiokafka import errors

from prtkq_daemon.errors import RefusalError


class InvalidRecordError(errors.BrokerResponseError):  # type: ignore[misc]
    """aiokafka does not know this code."""

    errno = 87
    description = "The record has failed the broker's validation."


# How a broker refuses our certificate, or the lack of one.
_TLS_REFUSAL = re.compile("ALERT_.*(CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE|ACCESS_DENIED)")
_FINAL = (
    RefusalError,
    ssl.SSLCertVerificationError,
    errors.SaslAuthenticationFailed,
    errors.UnsupportedSaslMechanismError,
    errors.IllegalSaslStateError,
    errors.TopicAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.ClusterAuthorizationFailedError,
    errors.PolicyViolationError,
    errors.InvalidConfigurationError,
    errors.InvalidTopicError,
    errors.InvalidPartitionsError,
    errors.InvalidRequestError,
    errors.InvalidRequiredAcksError,
    errors.InvalidGroupIdError,
    errors.InvalidSessionTimeoutError,
    errors.InconsistentGroupProtocolError,
    errors.UnsupportedVersionError,
    errors.IncompatibleBrokerVersion,
)


def error_for(code: int, words: str | None = None) -> Exception:
    """With the broker's own words, or else Kafka's description of the code."""
    kind = InvalidRecordError if code == InvalidRecordError.errno else errors.for_code(code)
    if not words:
        words = kind.description if kind.errno == code else f"Kafka's error code {code}"
    error: Exception = kind(words)
    return error


def is_final(error: BaseException) -> bool:
    """Whether it will be the same until someone changes a setting, a credential or an ACL."""
    error = _behind(error)
    is_alert = isinstance(error, ssl.SSLError) and bool(_TLS_REFUSAL.search(error.reason or ""))
    return is_alert or isinstance(error, _FINAL)


def describe(error: BaseException) -> str:
    error = _behind(error)
    if isinstance(error, TimeoutError):
        return str(error) or "no answer in time"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return str(error) or type(error).__name__


def _behind(error: BaseException) -> BaseException:
    """aiokafka reports a failure of TLS after the handshake as a closed connection."""
    return error.__cause__ if isinstance(error.__cause__, ssl.SSLError) else error
