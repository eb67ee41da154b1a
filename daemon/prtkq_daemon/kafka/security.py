"""TLS and SASL settings, and their translation for aiokafka."""

import logging
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from prtkq_daemon.errors import BrokerError

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


@dataclass(frozen=True, slots=True, kw_only=True)
class Security:
    """Naming any TLS file turns TLS on. The broker's certificate and name are always checked."""

    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl_mechanism: str | None = None
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)


def client_arguments(security: Security) -> dict[str, Any]:
    tls = security.tls or security.tls_ca or security.tls_cert or security.tls_key
    transport = "SSL" if tls else "PLAINTEXT"
    sasl = _sasl_arguments(security)
    return sasl | {
        "security_protocol": f"SASL_{transport}" if sasl else transport,
        "ssl_context": _tls_context(security) if tls else None,
    }


def _sasl_arguments(security: Security) -> dict[str, Any]:
    given = (security.sasl_mechanism, security.sasl_username, security.sasl_password)
    if not any(given):
        return {}
    if not all(given) or security.sasl_mechanism not in SASL_MECHANISMS:
        raise BrokerError(
            f"SASL needs a mechanism ({', '.join(SASL_MECHANISMS)}), a user name and a password"
        )
    # At DEBUG this logger prints every request, the one that carries the password too.
    wire_log = logging.getLogger("aiokafka.conn")
    wire_log.setLevel(max(wire_log.getEffectiveLevel(), logging.INFO))
    names = ("sasl_mechanism", "sasl_plain_username", "sasl_plain_password")
    return dict(zip(names, given, strict=True))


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
