"""The client certificate gatekeeper. TLS has checked the dates, and that the client holds the key."""

import hashlib
from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple, Self

from msgspec import Meta

from core.errors import BadValue
from core.gatekeepers import Caller, Gatekeeper

if TYPE_CHECKING:
    from cryptography.x509 import Certificate as X509

_REMEMBERED = 1_024


class _Holder(NamedTuple):
    name: str
    # Stands for the trusted key that vouches for the name: two of them may each issue the same one.
    voucher: str


class Certificate(Gatekeeper):
    # A file of certificates: of authorities, or of the holders themselves.
    trusted: Annotated[str, Meta(min_length=1)]
    # Only holders with one of these common names.
    names: list[str] | None = None

    def __post_init__(self) -> None:
        self._holder = lru_cache(_REMEMBERED)(self._find_holder)

    def located(self, folder: Path) -> Self:
        self.trusted = str(folder / self.trusted)
        return self

    def trusted_der(self) -> bytes:
        """For TLS to verify clients against."""
        from cryptography.hazmat.primitives.serialization import Encoding

        return b"".join(each.public_bytes(Encoding.DER) for each in self._certificates)

    async def user(self, caller: Caller) -> str:
        holder = self._holder(caller.certificate) if caller.certificate else None
        if holder is None or (self.names is not None and holder.name not in self.names):
            return ""
        return f"{holder.name}/{holder.voucher}"

    @cached_property
    def _certificates(self) -> "list[X509]":
        from cryptography import x509

        data = Path(self.trusted).read_bytes()
        try:
            if b"-----BEGIN" in data:
                return x509.load_pem_x509_certificates(data)
            return [x509.load_der_x509_certificate(data)]
        except ValueError:
            raise BadValue(f"{self.trusted} holds no certificate in PEM or DER") from None

    def _find_holder(self, der: bytes) -> _Holder | None:
        """TLS trusts the files of all certificate gatekeepers at once, so each has to look for its own."""
        from cryptography import x509
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

        given = x509.load_der_x509_certificate(der)
        common = given.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
        name = str(common[0].value) if common else given.subject.rfc4514_string()
        for trusted in self._certificates:
            with suppress(ValueError, TypeError, InvalidSignature):
                if given != trusted:
                    given.verify_directly_issued_by(trusted)
                key = trusted.public_key().public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)
                return _Holder(name or hashlib.sha256(der).hexdigest(), hashlib.sha256(key).hexdigest()[:16])
        return None
