"""Who gets in."""

import hashlib
import hmac
import ipaddress
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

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
        self._hosts = {_name_in(host) for host in settings.allowed_hosts}
        self._any_host = bool(keys) or settings.allow_unauthenticated

    def caller(self, scope: Scope, headers: Headers) -> str:
        """The owner that this call acts as."""
        if not self._any_host and is_loopback((scope.get("server") or [""])[0]):
            self._check_host(headers.get("host", "localhost"))
        guarded = scope["path"].startswith(_GUARDED)
        if scope["method"] not in ("GET", "HEAD") or (guarded and "origin" in headers):
            self._check_origin(headers)
        if not self._owners or not guarded:
            return ANYONE
        scheme, _, given = headers.get("authorization", "").partition(" ")
        token = given.strip().encode("latin-1")
        owners = [owner for key, owner in self._owners if hmac.compare_digest(key, token)]
        if scheme.lower() != "bearer" or not owners:
            raise Kind.UNAUTHORIZED.error("Send one of this service's keys as 'Authorization: Bearer KEY'.")
        return owners[0]

    def _check_host(self, host: str) -> None:
        """A page can point its own name at loopback (DNS rebinding), and is then of the same origin."""
        name = _name_in(host)
        if not (is_loopback(name) or f".{name}".endswith(".localhost") or name in self._hosts):
            raise Kind.FORBIDDEN_HOST.error(
                "Without API keys, this service answers only to loopback names such as localhost. "
                f"If '{name[:255]}' is a name of yours, such as a proxy's, add it to {PREFIX}ALLOWED_HOSTS."
            )

    def _check_origin(self, headers: Headers) -> None:
        """Browsers send some POSTs without asking first, so CORS alone would let any page start jobs."""
        origin = headers.get("origin", "").lower()
        if site := headers.get("sec-fetch-site"):
            foreign = site in ("cross-site", "same-site")
        else:
            # Old browsers leave that header out, and so do all on plain HTTP beyond loopback.
            address = origin.partition("://")[2]
            own = {headers.get(name, "").lower() for name in ("host", "x-forwarded-host")} - {""}
            foreign = bool(origin) and address not in own and _name_in(address) not in self._hosts
        if foreign and not {"*", origin} & set(self._origins):
            raise Kind.FORBIDDEN_ORIGIN.error(f"Add this page's origin to {PREFIX}CORS_ORIGINS.")


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False


def _name_in(host: str) -> str:
    """A host's name or address, without scheme, port or final dot."""
    try:
        return (urlsplit(host if "//" in host else f"//{host}").hostname or host).removesuffix(".")
    except ValueError:
        return host


def _owner_of(key: bytes) -> str:
    """Stored in place of a key. Slow to compute, so that a stolen store does not give up weak keys."""
    return hashlib.pbkdf2_hmac("sha256", key, b"optiharvest job owner", 200_000, 16).hex()
