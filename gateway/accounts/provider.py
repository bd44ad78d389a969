"""Talks to an OpenID Connect provider: the code flow, with PKCE, a state and a nonce.

Nothing is kept between calls, so any node can finish what another has begun.
"""

import hmac
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

import httpx
from authlib.common.errors import AuthlibBaseError
from authlib.oauth2 import ClientAuth, OAuth2Client
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from gateway.config.sections import OidcSettings
from gateway.http_client import HttpClient, HttpError

_MAX_REPLY_BYTES = 1_000_000
_CLOCK_SKEW_SECONDS = 60
# A token signed with a shared secret, or with none, proves nothing about the provider.
_ALGORITHMS = [f"{kind}{bits}" for kind in ("RS", "PS", "ES") for bits in (256, 384, 512)]


class ProviderDown(Exception):
    """The provider does not answer as one should. The message holds no personal data."""


class NotProven(Exception):
    """What the browser has brought back does not prove who it is."""


class Provider:
    """It is thread-safe. Each `secret` is one browser's, and is used for one attempt."""

    def __init__(self, settings: OidcSettings) -> None:
        self.settings = settings
        self._http = HttpClient(
            settings.tls, max_reply_bytes=_MAX_REPLY_BYTES, proxy=settings.proxy
        )

    def metadata(self) -> dict[str, Any]:
        issuer = self.settings.issuer
        with _failures():
            found = self._get(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
        if found.get("issuer") != issuer:
            raise ProviderDown(f"it calls itself {str(found.get('issuer'))[:200]}, not {issuer}")
        return found

    def address_for(self, secret: str, return_to: str) -> str:
        """Returns where the browser is to go."""
        metadata = self.metadata()
        with _failures():
            address, _ = self._client(metadata, return_to).create_authorization_url(
                metadata["authorization_endpoint"],
                state=_derived(secret, "state"),
                code_verifier=_derived(secret, "verifier"),
                nonce=_derived(secret, "nonce"),
            )
        return address

    def claims_of(self, secret: str, return_to: str, query: Mapping[str, str]) -> dict[str, Any]:
        """Redeems what the browser has brought back, and returns what is known of the person."""
        state = query.get("state", "").encode()
        if not (secret and hmac.compare_digest(state, _derived(secret, "state").encode())):
            raise NotProven("wrong state")
        if "code" not in query:
            raise NotProven(f"no code: {query.get('error', '')[:64]!r}")
        metadata = self.metadata()
        with _failures():
            token = self._client(metadata, return_to).fetch_token(
                metadata["token_endpoint"],
                code=query["code"],
                code_verifier=_derived(secret, "verifier"),
            )
            claims = self._verified(metadata, token, _derived(secret, "nonce"))
            # Some providers keep the ID token small, and tell the rest only when asked.
            if self.settings.groups_claim in claims or "userinfo_endpoint" not in metadata:
                return claims
            bearer = {"Authorization": f"Bearer {token['access_token']}"}
            more = self._get(metadata["userinfo_endpoint"], bearer)
        if more.get("sub") != claims["sub"]:
            raise NotProven("the user's details are somebody else's")
        return more | claims

    def post(
        self, url: str, *, data: Mapping[str, str], headers: Mapping[str, str], auth: ClientAuth
    ) -> httpx.Response:
        """Authlib redeems the code through this, so the call has our deadline and size limit."""
        url, signed, body = auth.prepare("POST", url, dict(headers), urlencode(data))
        return self._http.request(
            "POST", url, timeout=self.settings.timeout, headers=signed, content=body.encode()
        )

    def _client(self, metadata: Mapping[str, Any], return_to: str) -> OAuth2Client[Any, Any]:
        settings = self.settings
        # Some providers give the groups for a scope of that name, and others refuse that scope.
        groups = {settings.groups_claim}.intersection(metadata.get("scopes_supported", ()))
        return OAuth2Client(
            self,
            settings.client_id,
            settings.client_secret.get_secret_value(),
            scope=" ".join(dict.fromkeys(["openid", *settings.scopes, *groups])),
            redirect_uri=return_to,
            code_challenge_method="S256",
        )

    def _verified(
        self, metadata: Mapping[str, Any], token: Mapping[str, Any], nonce: str
    ) -> dict[str, Any]:
        keys: Any = self._get(metadata["jwks_uri"])
        registry = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        decoded = jwt.decode(token["id_token"], KeySet.import_key_set(keys), registry=registry)
        ours = {"nonce": nonce, "client_id": self.settings.client_id}
        claims = CodeIDToken(
            decoded.claims,
            decoded.header,
            {"iss": {"essential": True, "value": self.settings.issuer}, "sub": {"essential": True}},
            ours | {"access_token": token.get("access_token")},
        )
        claims.validate(leeway=_CLOCK_SKEW_SECONDS)
        return dict(claims)

    def _get(self, url: str, headers: Mapping[str, str] | None = None) -> dict[str, Any]:
        reply = self._http.request("GET", url, timeout=self.settings.timeout, headers=headers)
        return dict(reply.raise_for_status().json())


def _derived(secret: str, purpose: str) -> str:
    return hmac.new(secret.encode(), purpose.encode(), "sha256").hexdigest()


@contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except (AuthlibBaseError, JoseError) as error:
        raise NotProven(f"{error.error}: {error.description}"[:200]) from None
    except HttpError as error:
        raise ProviderDown(str(error)) from None
    except httpx.HTTPStatusError as error:
        raise ProviderDown(f"HTTP {error.response.status_code}") from None
    except (KeyError, TypeError, ValueError) as error:
        lacks = f"lacks {error}" if isinstance(error, KeyError) else "is not OpenID Connect"
        raise ProviderDown(f"its answer {lacks}") from None
