"""What a server needs of the files that the configuration names: certificates, passwords, the request log."""

import logging
import os
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from core.errors import GatewayError, suggestion
from core.gatekeepers.certificate import Certificate
from gateway.collection_settings import LocalSettings
from gateway.config import Config, ConfigError
from gateway.logs import write_json_line
from gateway.server_settings import STANDARD_ERROR
from gateway.site import Site
from protocols.ports import Tls

logger = logging.getLogger(__name__)


def begin_guarding(site: Site, *, warn: bool = True) -> None:
    check_gatekeepers(site.config)
    if warn:
        warn_of_idle_rules(site)
    if site.config.server.request_log:
        site.library.log_requests(log_writer(site.config.server.request_log))


def check_gatekeepers(config: Config) -> None:
    for name, gatekeeper in config.gatekeepers.items():
        with _naming(f"gatekeepers.{name}"):
            gatekeeper.check()


def warn_of_idle_rules(site: Site) -> None:
    """A rule under a misspelt name leaves the real collection open."""
    held = [each.name.lower() for each in site.store.collections()]
    for name, settings in site.config.collections.items():
        if settings.allow and isinstance(settings, LocalSettings) and name.lower() not in held:
            hint = suggestion(name.lower(), held)
            logger.warning("collections.%s has a rule, but nothing is loaded under that name%s", name, hint)


def tls_of(config: Config) -> Tls | None:
    server = config.server
    by_certificate = {
        name: each for name, each in config.gatekeepers.items() if isinstance(each, Certificate)
    }
    if not server.certificate:
        if by_certificate:
            raise ConfigError(f"gatekeepers.{next(iter(by_certificate))} needs TLS: set server.certificate")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    with _naming("server.certificate"):
        for path in filter(None, (server.certificate, server.key)):
            # OpenSSL would not say which file it cannot open.
            Path(path).open("rb").close()
        try:
            context.load_cert_chain(server.certificate, server.key or None, password=_no_passphrase)
        except ssl.SSLError as error:
            raise ConfigError(
                "the key is not the certificate's"
                if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED")
                else "a certificate and its private key are needed, in PEM, in this file or with server.key"
            ) from error
    for name, gatekeeper in by_certificate.items():
        with _naming(f"gatekeepers.{name}"):
            context.load_verify_locations(cadata=gatekeeper.trusted_der())
        context.verify_mode = ssl.CERT_OPTIONAL
        # What is trusted need not be a root.
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return Tls(context, server.require_tls)


def log_writer(path: str) -> Callable[[str], None]:
    if path == STANDARD_ERROR:
        return write_json_line
    is_failing = False

    def append(data: bytes) -> None:
        """Opened for each line, so that it can be rotated, and shared between processes."""
        handle = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
        try:
            os.write(handle, data)
        finally:
            os.close(handle)

    def write(line: str) -> None:
        nonlocal is_failing
        try:
            append(f"{line}\n".encode())
            is_failing = False
        except OSError as error:
            if not is_failing:
                logger.error("the request log %s cannot be written: %s", path, error.strerror)
            is_failing = True

    with _naming("server.request_log"):
        append(b"")
    return write


def _no_passphrase() -> str:
    raise ConfigError("the key has a passphrase, which a server cannot type; `openssl pkey` takes it off")


@contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except GatewayError as error:
        raise ConfigError(f"{key}: {error}") from error
    except OSError as error:
        raise ConfigError(f"{key}: {error.filename}: {error.strerror}") from error
