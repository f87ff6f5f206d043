"""The certificate and key with which the broker and the page serve."""

import ssl
from pathlib import Path

from interrow.errors import InputError
from interrow.files import read_bytes

_LARGEST_FILE = 1_000_000


def server_context(certificate: Path, key: Path) -> ssl.SSLContext:
    if b"-----BEGIN CERTIFICATE-----" not in read_bytes(certificate, _LARGEST_FILE):
        raise InputError(f"{certificate}: holds no PEM certificate. Check --certificate.")
    if b"PRIVATE KEY-----" not in read_bytes(key, _LARGEST_FILE):
        raise InputError(f"{key}: holds no PEM private key. Check --key.")

    def refuse_to_prompt() -> str:
        raise InputError(
            f"{key}: is encrypted, and a service has nobody to ask. "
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
        why = reason.lower().replace("_", " ") or "one of them is damaged"
        raise InputError(f"{certificate} and {key}: cannot be used: {why}.") from None
    return context
