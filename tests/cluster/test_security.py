import logging

import pytest
import trustme

from prtkq_daemon import BrokerError, Client, Security
from tests.cluster.secured import ADMIN, PASSWORD, token
from tests.daemon.fixtures import needs_apache
from tests.daemon.processes import PATIENCE, prtkq
from tests.daemon.samples import NORTH


async def add_and_find(address, prefix, security):
    async with Client(address, prefix=prefix, security=security, timeout=PATIENCE) as client:
        await client.add("north", NORTH)
        assert (await client.query(["heliport"])).total == 1


async def refusal(address, security):
    with pytest.raises(BrokerError) as caught:
        await Client(address, security=security, timeout=PATIENCE).__aenter__()
    return str(caught.value)


@needs_apache
async def test_tls(secured, start_daemon, prefix):
    start_daemon("--tls-ca", secured.ca, kafka=secured.listeners["TLS"])
    await add_and_find(secured.listeners["TLS"], prefix, Security(tls_ca=secured.ca))


@needs_apache
@pytest.mark.parametrize(("listener", "trusted"), [("TLS", False), ("MISNAMED", True)])
async def test_the_brokers_certificate_is_checked(secured, listener, trusted):
    security = Security(tls=True, tls_ca=secured.ca if trusted else None)
    assert "certificate verify failed" in await refusal(secured.listeners[listener], security)


@needs_apache
def test_mutual_tls(secured, start_daemon, prefix):
    def proof(*identity):
        certificate, key = secured.identity(*identity)
        return "--tls-cert", certificate, "--tls-key", key

    address, trust = secured.listeners["MUTUAL"], ("--tls-ca", secured.ca)
    start_daemon(*trust, *proof(ADMIN), kafka=address)
    ask = ["ask", "ship", "--kafka", address, "--topic-prefix", prefix, *trust]
    assert prtkq(*ask, *proof(ADMIN)).returncode == 0
    for no_proof in [(), proof(ADMIN, trustme.CA())]:
        refused = prtkq(*ask, *no_proof, "--timeout", 2)
        assert (refused.returncode, refused.stderr.count("\n")) == (1, 1), refused.stderr


@needs_apache
@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
async def test_passwords(secured, start_daemon, prefix, tmp_path, caplog, mechanism):
    caplog.set_level(logging.DEBUG)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    settings = {
        "PRTKQ_TLS_CA": str(secured.ca),
        "PRTKQ_SASL_MECHANISM": mechanism,
        "PRTKQ_SASL_USERNAME": ADMIN,
        "PRTKQ_SASL_PASSWORD_FILE": str(tmp_path / "password"),
    }
    address, right = secured.listeners["SASL"], secured.login(ADMIN, mechanism)
    daemon = start_daemon("--log-level", "debug", kafka=address, env=settings)
    await add_and_find(address, prefix, right)
    assert PASSWORD not in daemon.log + caplog.text + repr(right)

    wrong = secured.login(ADMIN, mechanism, "mistyped")
    assert "Authentication failed" in await refusal(address, wrong)
    daemon.stop()
    (tmp_path / "password").write_text("mistyped")
    assert daemon.start(ready=False).wait_exit() == 1
    assert "Authentication failed" in daemon.wait_event("stopped by an error")["cause"]


@needs_apache
async def test_bearer_tokens(secured, start_daemon, prefix, tmp_path, caplog):
    def bearing(token):
        return Security(tls_ca=secured.ca, sasl_mechanism="OAUTHBEARER", sasl_token=lambda: token)

    caplog.set_level(logging.DEBUG)
    address, valid = secured.listeners["SASL"], token(ADMIN)
    (tmp_path / "token").write_text(valid + "\n")
    login = ("--sasl-mechanism", "OAUTHBEARER", "--sasl-token-file", tmp_path / "token")
    daemon = start_daemon("--tls-ca", secured.ca, *login, "--log-level", "debug", kafka=address)
    await add_and_find(address, prefix, bearing(valid))
    assert valid not in daemon.log + caplog.text
    assert "invalid_token" in await refusal(address, bearing(token(ADMIN, seconds=-60)))


def test_incomplete_settings_are_refused(tmp_path):
    (tmp_path / "ca.pem").write_text("not a certificate")
    for security, cause in [
        (Security(sasl_password=PASSWORD), "SASL needs"),
        (Security(tls_key=tmp_path / "key.pem"), "needs its certificate"),
        (Security(tls_ca=tmp_path / "ca.pem"), "cannot load"),
    ]:
        with pytest.raises(BrokerError, match=cause):
            Client("127.0.0.1:9092", security=security)
