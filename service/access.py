"""Who gets in."""

import hashlib
import hmac

from starlette.datastructures import Headers

from service.problems import Kind
from service.settings import PREFIX, Settings

ANYONE = ""
"""The owner of every job while there are no keys."""

_GUARDED = ("/v1/", "/metrics")


class Access:
    def __init__(self, settings: Settings) -> None:
        keys = [key.get_secret_value().encode() for key in settings.api_keys]
        self._owners = [(key, _owner_of(key)) for key in keys]
        self._origins = settings.cors_origins

    def caller(self, method: str, path: str, headers: Headers) -> str:
        """The owner that this call acts as."""
        if method not in ("GET", "HEAD"):
            self._check_origin(headers)
        if not self._owners or not path.startswith(_GUARDED):
            return ANYONE
        scheme, _, given = headers.get("authorization", "").partition(" ")
        token = given.strip().encode("latin-1")
        owners = [owner for key, owner in self._owners if hmac.compare_digest(key, token)]
        if scheme.lower() != "bearer" or not owners:
            raise Kind.UNAUTHORIZED.error("Send one of this service's keys as 'Authorization: Bearer KEY'.")
        return owners[0]

    def _check_origin(self, headers: Headers) -> None:
        """Browsers send some POSTs without asking first, so CORS alone would let any page start jobs."""
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        if foreign and not {"*", headers.get("origin")} & set(self._origins):
            raise Kind.FORBIDDEN_ORIGIN.error(f"Add this page's origin to {PREFIX}CORS_ORIGINS.")


def _owner_of(key: bytes) -> str:
    """Stored in place of a key. Slow to compute, so that a stolen store does not give up weak keys."""
    return hashlib.pbkdf2_hmac("sha256", key, b"optiharvest job owner", 200_000, 16).hex()
