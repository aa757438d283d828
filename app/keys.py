"""API keys, and the tokens that read one job or batch. Neither is ever stored."""

import hashlib
import hmac
from collections.abc import Sequence

ANONYMOUS = ""  # the owner of everything in a service with no keys
_STRETCHING_ROUNDS = 20_000


class Keys:
    def __init__(self, keys: Sequence[str], secret: bytes) -> None:
        self._secret = secret
        self._owners = [(_digest(key.encode()), self._owner_of(key.encode())) for key in keys]

    @property
    def required(self) -> bool:
        return bool(self._owners)

    def owner(self, presented: bytes) -> str | None:
        """Digests of one length, all compared: the time taken says nothing of any key."""
        digest = _digest(presented)
        matches = [owner for known, owner in self._owners if hmac.compare_digest(known, digest)]
        return matches[0] if matches else None

    def token(self, subject: str) -> str:
        return hmac.digest(self._secret, b"read " + subject.encode(), "sha256")[:16].hex()

    def token_reads(self, token: str, subject: str) -> bool:
        return hmac.compare_digest(token.encode(), self.token(subject).encode())

    def _owner_of(self, key: bytes) -> str:
        """Salted and stretched, since it is stored with each job."""
        return hashlib.pbkdf2_hmac("sha256", key, self._secret, _STRETCHING_ROUNDS, 16).hex()


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()
