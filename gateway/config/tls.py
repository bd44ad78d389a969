"""Loads the certificates that the configuration names."""

import ssl

from gateway.common.errors import SetupError
from gateway.config.sections import ServerTls, Tls


def client_context(settings: Tls | None) -> ssl.SSLContext:
    """Trust `ca_file` alone if it is given, else the system's authorities."""
    settings = settings or Tls()
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
        if settings.cert_file:
            # An empty password makes an encrypted key fail here instead of prompting.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
    except OSError as error:
        files = ", ".join(map(str, filter(None, settings.model_dump().values())))
        raise SetupError(f"{files}: not usable as PEM certificates and key: {error}") from None
    # Under TLS 1.3 that is how a server asks for a certificate on some of its paths only.
    context.post_handshake_auth = True
    return lenient(context)


def lenient(context: ssl.SSLContext) -> ssl.SSLContext:
    """Verify as Python did before 3.13, which refuses a CA from a plain `openssl req -x509`."""
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def check_server_files(tls: ServerTls) -> None:
    """gunicorn would find out only at each connection."""
    try:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=tls.client_ca_file)
        context.load_cert_chain(tls.cert_file, tls.key_file, password="")
    except OSError as error:
        raise SetupError(f"soap.tls: not usable as PEM certificates and key: {error}") from None
