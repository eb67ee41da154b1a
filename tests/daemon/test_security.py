import logging
import ssl

import pytest
import trustme

from prtkq_daemon import BrokerError, Client, Security
from tests.daemon.gateway import Gateway
from tests.daemon.processes import PATIENCE, prtkq
from tests.daemon.samples import NORTH

PASSWORD = "correct-horse-battery"


@pytest.fixture
def authority(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    return authority


@pytest.fixture
def gateway(own_broker, authority):
    def open_gateway(login=None, name="127.0.0.1", mutual=False):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(name).configure_cert(context)
        if mutual:
            context.verify_mode = ssl.CERT_REQUIRED
            authority.configure_trust(context)
        return Gateway(own_broker.address, context, login)

    return open_gateway


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
async def test_tls_with_sasl(gateway, start_daemon, prefix, tmp_path, caplog, mechanism):
    caplog.set_level(logging.DEBUG)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    settings = {
        "PRTKQ_TLS_CA": str(tmp_path / "ca.pem"),
        "PRTKQ_SASL_MECHANISM": mechanism,
        "PRTKQ_SASL_USERNAME": "survey",
        "PRTKQ_SASL_PASSWORD_FILE": str(tmp_path / "password"),
    }

    def security(password):
        login = {"sasl_mechanism": mechanism, "sasl_username": "survey", "sasl_password": password}
        return Security(tls_ca=tmp_path / "ca.pem", **login)

    with gateway((mechanism, "survey", PASSWORD)) as proxy:
        daemon = start_daemon("--log-level", "debug", kafka=proxy.address, env=settings)
        right = security(PASSWORD)
        async with Client(proxy.address, prefix=prefix, security=right, timeout=PATIENCE) as client:
            await client.add("north", NORTH)
            assert (await client.query(["heliport"])).total == 1
        with pytest.raises(BrokerError, match="wrong password"):
            await Client(proxy.address, security=security("guess"), timeout=1).__aenter__()
    assert PASSWORD not in daemon.log + caplog.text + repr(right)


def test_mutual_tls(gateway, start_daemon, authority, prefix, tmp_path):
    identity = authority.issue_cert("daemon.example")
    identity.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    identity.private_key_pem.write_to_path(tmp_path / "key.pem")
    trust = ["--tls-ca", tmp_path / "ca.pem"]
    with gateway(mutual=True) as proxy:
        proof = ["--tls-cert", tmp_path / "cert.pem", "--tls-key", tmp_path / "key.pem"]
        start_daemon(*trust, *proof, kafka=proxy.address)
        ask = ["ask", "ship", "--kafka", proxy.address, "--topic-prefix", prefix, *trust]
        assert prtkq(*ask, *proof).returncode == 0
        refused = prtkq(*ask, "--timeout", 1)
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)


@pytest.mark.parametrize(("name", "trusted"), [("127.0.0.1", False), ("other.example", True)])
async def test_the_brokers_certificate_is_checked(gateway, tmp_path, name, trusted):
    security = Security(tls=True, tls_ca=tmp_path / "ca.pem" if trusted else None)
    with gateway(name=name) as proxy, pytest.raises(BrokerError, match="certificate verify failed"):
        await Client(proxy.address, security=security, timeout=1).__aenter__()


def test_incomplete_settings_are_refused(tmp_path):
    (tmp_path / "ca.pem").write_text("not a certificate")
    for security, cause in [
        (Security(sasl_password=PASSWORD), "SASL needs"),
        (Security(tls_key=tmp_path / "key.pem"), "needs its certificate"),
        (Security(tls_ca=tmp_path / "ca.pem"), "cannot load"),
    ]:
        with pytest.raises(BrokerError, match=cause):
            Client("broker.example:9092", security=security)
