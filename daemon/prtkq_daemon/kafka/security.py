"""TLS and SASL settings, and their translation for aiokafka."""

import logging
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prtkq_daemon.errors import BrokerError

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")


@dataclass(frozen=True, slots=True, kw_only=True)
class Security:
    """Naming any TLS file turns TLS on. The broker's certificate and name are always checked.

    OAUTHBEARER takes `sasl_token_file`, or `sasl_token`: a function, plain or async, that returns
    the token. Either is asked again for every connection.
    """

    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    sasl_token_file: Path | None = None
    sasl_token: Callable[[], str | Awaitable[str]] | None = field(default=None, repr=False)


def client_arguments(security: Security) -> dict[str, Any]:
    tls = security.tls or security.tls_ca or security.tls_cert or security.tls_key
    transport = "SSL" if tls else "PLAINTEXT"
    sasl = _sasl_arguments(security)
    return sasl | {
        "security_protocol": f"SASL_{transport}" if sasl else transport,
        "ssl_context": _tls_context(security) if tls else None,
    }


def _sasl_arguments(security: Security) -> dict[str, Any]:
    login = (security.sasl_username, security.sasl_password)
    if security.sasl_mechanism == "OAUTHBEARER" or security.sasl_token or security.sasl_token_file:
        arguments = _bearer_arguments(security)
    elif security.sasl_mechanism or any(login):
        arguments = _password_arguments(security)
    else:
        return {}
    # At DEBUG this logger prints every request, the one that carries the password too.
    wire_log = logging.getLogger("aiokafka.conn")
    wire_log.setLevel(max(wire_log.getEffectiveLevel(), logging.INFO))
    return arguments | {"sasl_mechanism": security.sasl_mechanism}


def _password_arguments(security: Security) -> dict[str, Any]:
    login = (security.sasl_username, security.sasl_password)
    if not all(login) or security.sasl_mechanism not in SASL_MECHANISMS:
        raise BrokerError(
            f"SASL needs a mechanism ({', '.join(SASL_MECHANISMS[:-1])}), a user name and a "
            "password; or OAUTHBEARER and a token"
        )
    return dict(zip(("sasl_plain_username", "sasl_plain_password"), login, strict=True))


def _bearer_arguments(security: Security) -> dict[str, Any]:
    # A worker process imports this module, and starts in half the time without aiokafka.
    from prtkq_daemon.kafka.tokens import TokenProvider

    source = security.sasl_token or security.sasl_token_file
    if (
        security.sasl_mechanism != "OAUTHBEARER"
        or not source
        or (security.sasl_token and security.sasl_token_file)
        or security.sasl_username
        or security.sasl_password
    ):
        raise BrokerError(
            "SASL needs OAUTHBEARER and a token together: one token file or function, "
            "and no user name or password"
        )
    if security.sasl_token and not callable(security.sasl_token):
        raise BrokerError("sasl_token must be a function that returns the token")
    return {"sasl_oauth_token_provider": TokenProvider(security.sasl_token or Path(str(source)))}


def _tls_context(security: Security) -> ssl.SSLContext:
    if security.tls_key and not security.tls_cert:
        raise BrokerError("a TLS key needs its certificate")
    try:
        context = ssl.create_default_context(cafile=security.tls_ca)
        if security.tls_cert:
            # Without a password, OpenSSL would prompt for an encrypted key's.
            context.load_cert_chain(security.tls_cert, security.tls_key, password="")
    except OSError as error:
        files = (security.tls_ca, security.tls_cert, security.tls_key)
        names = ", ".join(str(file) for file in files if file)
        raise BrokerError(
            f"cannot load {names}: {error.strerror}; TLS files must be unencrypted PEM"
        ) from None
    return context
