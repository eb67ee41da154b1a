"""Apache Kafka with TLS, every SASL mechanism, and an authorizer that refuses by default."""

import base64
import json
import time

import trustme
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)
from cryptography.hazmat.primitives import serialization

from prtkq_daemon import Security
from tests.cluster.apache import ApacheKafka
from tests.daemon.processes import PATIENCE, wait_until

PASSWORD = "correct-horse-battery"
ADMIN = "survey"
"""Needs no ACL, whether it is a SASL user or a certificate's common name."""
USERS = (ADMIN, "daemon", "asker", "sender", "watcher")

_LISTENERS = {"TLS": "SSL", "MUTUAL": "SSL", "MISNAMED": "SSL", "SASL": "SASL_SSL"}
_SCRAMS = ("SCRAM-SHA-256", "SCRAM-SHA-512")
_LOGINS = {
    "PLAIN": f'plain.PlainLoginModule required user_{ADMIN}="{PASSWORD}"',
    "OAUTHBEARER": 'oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="b"',
    **dict.fromkeys(_SCRAMS, "scram.ScramLoginModule required"),
}


class SecuredKafka(ApacheKafka):
    """`listeners` has each one's address. `address` is in plain text, where all is allowed."""

    def __init__(self, folder):
        self._folder = folder
        self._authority = trustme.CA()
        self.ca = folder / "ca.pem"
        self._authority.cert_pem.write_to_path(self.ca)
        users = (f"--add-scram={m}=[name={u},password={PASSWORD}]" for m in _SCRAMS for u in USERS)
        super().__init__(folder, 1, self._settings(), _LISTENERS, list(users))
        self.listeners = self.brokers[0].addresses

    def login(self, user, mechanism="SCRAM-SHA-512", password=PASSWORD):
        login = {"sasl_mechanism": mechanism, "sasl_username": user, "sasl_password": password}
        return Security(tls_ca=self.ca, **login)

    def identity(self, name, authority=None):
        """The files of a certificate and its key."""
        issued = (authority or self._authority).issue_cert(name, common_name=name)
        certificate, key = (self._folder / f"{name}.{kind}" for kind in ("crt", "key"))
        issued.cert_chain_pems[0].write_to_path(certificate)
        issued.private_key_pem.write_to_path(key)
        return certificate, key

    def allow(self, user, kind, name, operation):
        """A name that ends in * is a prefix."""
        pattern = (
            ResourcePatternType.PREFIXED if name.endswith("*") else ResourcePatternType.LITERAL
        )
        rule = (ResourceType[kind.upper()], name.rstrip("*"), pattern, f"User:{user}", "*")
        rule += (AclOperation[operation], AclPermissionType.ALLOW)
        admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
        for creation in admin.create_acls([AclBinding(*rule)]).values():
            creation.result(PATIENCE)
        wait_until(lambda: admin.describe_acls(AclBindingFilter(*rule)).result(PATIENCE))

    def _settings(self):
        logins = {
            f"listener.name.sasl.{mechanism.lower()}.sasl.jaas.config": (
                f"org.apache.kafka.common.security.{login};"
            )
            for mechanism, login in _LOGINS.items()
        }
        return logins | {
            "sasl.enabled.mechanisms": ",".join(_LOGINS),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self._keystore("127.0.0.1"),
            "listener.name.misnamed.ssl.keystore.location": self._keystore("other.example"),
            "listener.name.mutual.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:^.*CN=([^,]*).*$/$1/,DEFAULT",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": f"User:ANONYMOUS;User:{ADMIN}",
        }

    def _keystore(self, name):
        """Kafka reads a key in PKCS #8 alone."""
        certificate, key = self.identity(name)
        pkcs8 = serialization.load_pem_private_key(key.read_bytes(), None).private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        key.write_bytes(pkcs8 + certificate.read_bytes())
        return key


def token(user, seconds=3600):
    """A JSON web token with no signature, which Kafka's built-in validator takes."""
    now = time.time()
    parts = {"alg": "none"}, {"sub": user, "iat": now - 3600, "exp": now + seconds}
    encoded = (base64.urlsafe_b64encode(json.dumps(part).encode()).rstrip(b"=") for part in parts)
    return b".".join([*encoded, b""]).decode()
