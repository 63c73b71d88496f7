"""The ways in which a client hands over its credentials (RFC 4954)."""

import base64
import secrets
import time
from abc import ABC, abstractmethod
from typing import Any

from aiosmtpd.smtp import SMTP, AuthResult, LoginPassword

from mailrig_ingest.replies import Refused

# CRAM-MD5 is answered but not offered: clients would prefer it, and a key stored as a hash cannot check it.
OFFERED = ("PLAIN", "LOGIN", "XOAUTH2")


class Mechanisms(SMTP, ABC):
    AuthLoginUsernameChallenge = "Username:"
    AuthLoginPasswordChallenge = "Password:"

    @abstractmethod
    async def log_in(self, user: str, password: str | None) -> None:
        """Raises `Refused`. The password is None if the mechanism does not show it."""

    # aiosmtpd never awaits an authenticator, and takes the coroutine for a yes. So its mechanisms
    # only collect the credentials, and they are checked afterwards.
    def _authenticate(self, mechanism: str, auth_data: Any) -> AuthResult:
        return AuthResult(success=False, auth_data=auth_data)

    async def auth_PLAIN(self, server: SMTP, args: list[str]) -> AuthResult:
        return await self._check_collected(await super().auth_PLAIN(server, args))

    async def auth_LOGIN(self, server: SMTP, args: list[str]) -> AuthResult:
        return await self._check_collected(await super().auth_LOGIN(server, args))

    async def auth_XOAUTH2(self, server: SMTP, args: list[str]) -> AuthResult:
        """Google's and Microsoft's `user=…^Aauth=Bearer …^A^A`. The token stands for the password."""
        try:
            response = base64.b64decode(args[1], validate=True) if args[1:] else await self.challenge_auth("")
        except ValueError:
            raise Refused(501, "5.5.2", "Can't decode base64") from None
        if not isinstance(response, bytes):
            return AuthResult(success=False)
        fields = dict(pair.partition(b"=")[::2] for pair in response.split(b"\x01"))
        if b"user" not in fields or b"auth" not in fields:
            raise Refused(501, "5.5.2", "XOAUTH2 needs user= and auth=Bearer")
        return await self._check(fields[b"user"], fields[b"auth"].partition(b" ")[2])

    async def auth_CRAM__MD5(self, server: SMTP, args: list[str]) -> AuthResult:
        """RFC 2195. aiosmtpd reads the two underscores as a hyphen."""
        response = await self.challenge_auth(f"<{secrets.randbits(64)}.{int(time.time())}@{self.hostname}>")
        if not isinstance(response, bytes):
            return AuthResult(success=False)
        return await self._check(response.rpartition(b" ")[0], None)

    async def _check_collected(self, collected: AuthResult) -> AuthResult:
        given = collected.auth_data
        return await self._check(*given) if isinstance(given, LoginPassword) else collected

    async def _check(self, user: bytes, password: bytes | None) -> AuthResult:
        await self.log_in(
            user.decode(errors="replace"), None if password is None else password.decode(errors="replace")
        )
        return AuthResult(success=True)
