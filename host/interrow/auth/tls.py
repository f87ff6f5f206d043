"""Loading the TLS certificate and key that the broker and the page use."""

import ssl
from pathlib import Path

from interrow.errors import InputError
from interrow.files import read_bytes

_MAX_FILE_BYTES = 1_000_000


def server_context(certificate: Path, key: Path) -> ssl.SSLContext:
    """Return a server context for TLS 1.2 or later, from a PEM certificate and its private key.

    Raise InputError if a file is damaged, or if the key is encrypted or belongs to another
    certificate.
    """
    if b"-----BEGIN CERTIFICATE-----" not in read_bytes(certificate, _MAX_FILE_BYTES):
        raise InputError(f"{certificate}: holds no PEM certificate. Check --certificate.")
    if b"PRIVATE KEY-----" not in read_bytes(key, _MAX_FILE_BYTES):
        raise InputError(f"{key}: holds no PEM private key. Check --key.")

    def refuse_to_prompt() -> str:
        raise InputError(
            f"{key}: is encrypted, and the service cannot ask for its passphrase. "
            f"Make a plain copy: openssl pkey -in {key} -out plain.key"
        )

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    try:
        context.load_cert_chain(certificate, key, refuse_to_prompt)
    except OSError as error:
        reason = getattr(error, "reason", None) or ""
        if "MISMATCH" in reason or reason == "NO_CERTIFICATE_ASSIGNED":
            raise InputError(f"{key}: is not the key of {certificate}. Check --key.") from None
        explanation = reason.lower().replace("_", " ") or "one of them is damaged"
        raise InputError(f"{certificate} and {key}: cannot be used: {explanation}.") from None
    return context
