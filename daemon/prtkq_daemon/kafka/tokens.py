"""Gets OAUTHBEARER's token for each new connection, so that one can be replaced as it expires."""

import asyncio
import inspect
import re
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiokafka.abc import AbstractTokenProvider

from prtkq_daemon.errors import BrokerError

_TOKEN = re.compile(r"[!-~]+")


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, source: Path | Callable[[], str | Awaitable[str]]) -> None:
        self.was_accepted = False
        self._source = source

    async def token(self) -> str:
        origin = self._source if isinstance(self._source, Path) else "the function sasl_token"
        try:
            token = await self._fetch()
        except Exception as error:
            raise BrokerError(f"cannot get a token from {origin}: {error}") from error
        if not isinstance(token, str) or not _TOKEN.fullmatch(token.strip()):
            raise BrokerError(f"{origin} gives no token: one word of ASCII text is expected")
        return token.strip()

    async def _fetch(self) -> object:
        if isinstance(self._source, Path):
            return await asyncio.to_thread(self._source.read_text, "utf-8-sig", "replace")
        # A plain function may block on its issuer.
        token = await asyncio.to_thread(self._source)
        return await token if inspect.isawaitable(token) else token
