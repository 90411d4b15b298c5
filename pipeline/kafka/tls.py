"""The TLS context that the settings describe."""

import ssl
from pathlib import Path

from connectors.errors import UserError
from pipeline.settings.kafka import KafkaSettings


def tls_context(kafka: KafkaSettings) -> ssl.SSLContext:
    """A context that verifies the broker's certificate and host name, and shows ours if there is one."""
    for path in filter(None, (kafka.tls_ca_file, kafka.tls_cert_file, kafka.tls_key_file)):
        try:
            Path(path).open("rb").close()
        except OSError as error:
            raise UserError(f"Cannot read the TLS file {path}: {error.strerror}.") from None
    try:
        context = ssl.create_default_context(cafile=kafka.tls_ca_file or None)
    except ssl.SSLError:
        raise UserError(f"The CA file {kafka.tls_ca_file} holds no certificate in PEM form.") from None
    # Python 3.13 turns this on, and refuses the private authorities that most Kafka recipes make.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if kafka.tls_cert_file:
        _load_identity(context, kafka.tls_cert_file, kafka.tls_key_file, kafka.tls_key_password)
    return context


def _load_identity(context: ssl.SSLContext, certificate: str, key: str | None, password: str | None) -> None:
    key = key or certificate
    encrypted = False

    def give_password() -> str:
        # Without a callback, OpenSSL would stop and ask on the terminal.
        nonlocal encrypted
        encrypted = True
        if not password:
            raise UserError(
                f"The key in {key} is encrypted; set FALCON_TLS_KEY_PASSWORD or give --tls-key-password-file."
            )
        return password

    try:
        context.load_cert_chain(certificate, key, give_password)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED", "KEY_TYPE_MISMATCH"):
            raise UserError(f"The key in {key} does not belong to the certificate {certificate}.") from None
        if encrypted:
            raise UserError(f"The password of the key in {key} is wrong.") from None
        raise UserError(
            f"Mutual TLS needs a PEM certificate in {certificate} and its PEM key in "
            f"{'--tls-key-file or the same file' if key == certificate else key}."
        ) from None
