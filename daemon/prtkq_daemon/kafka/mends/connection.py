"""A connection whose OAUTHBEARER login notices a refusal."""

from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.errors import SaslAuthenticationFailed

from prtkq_daemon.errors import BrokerError


class Connection(AIOKafkaConnection):  # type: ignore[misc]
    def authenticator_oauth(self) -> OAuthAuthenticator:
        return _BearerLogin(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


class _BearerLogin(OAuthAuthenticator):  # type: ignore[misc]
    async def step(self, payload: bytes | None) -> object:
        provider = self._sasl_oauth_token_provider
        # A refusal comes as a challenge (RFC 7628), which aiokafka takes for a welcome.
        if payload:
            refusal = SaslAuthenticationFailed(payload.decode(errors="replace"))
            # A source that has given a good token may just be late in renewing it.
            raise BrokerError(str(refusal)) if provider.was_accepted else refusal
        provider.was_accepted |= self._token_sent
        return await super().step(payload)
