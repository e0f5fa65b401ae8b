"""Init: what a client and the server agree on for the rest of a connection."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass

from core.limits import Limits
from core.version import PRODUCT, VERSION
from protocols.http import lenient_text
from protocols.z3950 import oids
from protocols.z3950.ber import ProtocolError
from protocols.z3950.codec import decode_part, encode_part
from protocols.z3950.diagnostics import Refusal
from protocols.z3950.messages import (
    CharsetProposal,
    CharsetResponse,
    Diagnostic,
    External,
    InitRequest,
    InitResponse,
    Note,
    Option,
    PrivateCharset,
    UnicodeCharset,
    bits,
    is_set,
)
from protocols.z3950.settings import Z3950Settings

UTF_8, MARC_8 = "utf-8", "marc-8"

_VERSIONS = (1, 2, 3)
_NO_CHARSET = b"\x84\x00"
_PLAIN_CHARSET = re.compile(r"utf-8|ascii|iso8859-\d+|cp125\d|koi8-[ru]")
_LONGEST_NAME, _MOST_PROPOSALS = 40, 20
_LONGEST_INFORMATION = 500


@dataclass(frozen=True)
class Agreement:
    version: int
    message_size: int
    record_size: int
    marc_encoding: str
    # Of terms, names and messages. Empty if none was negotiated.
    charset: str
    # Whether the client can read a count in the response to Sort, which older ones do not expect.
    sort_count: bool

    def decode(self, data: bytes) -> str:
        if self.charset == MARC_8:
            from crosswalks.marc import marc8

            return marc8.decode(data)
        if self.charset:
            with suppress(UnicodeDecodeError):
                return data.decode(self.charset)
        return lenient_text(data)

    def encode(self, text: str) -> bytes:
        if self.charset == MARC_8:
            from crosswalks.marc import marc8

            return marc8.encode(text)
        return text.encode(self.charset or UTF_8, "replace")

    def diagnostic(self, refusal: Refusal) -> Diagnostic:
        # Clients print this, so it carries no control characters.
        text = re.sub(r"[\x00-\x1f\x7f]", " ", refusal.subject[:_LONGEST_INFORMATION])
        if self.version < 3:
            return Diagnostic(oids.BIB_1_DIAGNOSTICS, refusal.number, ascii=text.encode("ascii", "replace"))
        return Diagnostic(oids.BIB_1_DIAGNOSTICS, refusal.number, text=self.encode(text))


def negotiate(
    request: InitRequest, settings: Z3950Settings, limits: Limits
) -> tuple[Agreement, InitResponse]:
    version = max((each for each in _VERSIONS if is_set(request.versions, each - 1)), default=0)
    message_size = _size(request.message_size, settings.message_bytes)
    record_size = max(message_size, _size(request.record_size, limits.record_bytes))
    charset, marc_encoding, notes = "", settings.marc_encoding.lower(), None
    options: set[int] = {option for option in Option if is_set(request.options, option)}
    if proposal := _proposal(request):
        charset, chosen = _choose(proposal)
        for_records = bool(proposal.for_records) and charset in (UTF_8, MARC_8)
        marc_encoding = charset if for_records else marc_encoding
        # Each part is answered if, and only if, it was proposed.
        answer = CharsetResponse(
            chosen if proposal.charsets else None, None if proposal.for_records is None else for_records
        )
        notes = (Note(external=External(oids.CHARSET_NEGOTIATION, encode_part(answer))),)
    response = InitResponse(
        versions=bits(set(range(version or max(_VERSIONS)))),
        options=bits(options),
        message_size=message_size,
        record_size=record_size,
        accepted=bool(version),
        product_id=PRODUCT.encode(),
        product_name=PRODUCT.encode(),
        product_version=VERSION.encode(),
        notes=notes,
    )
    sort_count = Option.SORT_COUNT in options
    return Agreement(version, message_size, record_size, marc_encoding, charset, sort_count), response


def credentials(request: InitRequest, agreement: Agreement) -> tuple[str, str]:
    """The user and password, which version 2 clients write as `user/password`."""
    given = request.credentials
    if given and given.account:
        return agreement.decode(given.account.user), agreement.decode(given.account.password)
    user, _, password = agreement.decode(given.open if given and given.open else b"").partition("/")
    return user, password


def _size(wanted: int, most: int) -> int:
    return min(wanted, most) if wanted > 0 else most


def _proposal(request: InitRequest) -> CharsetProposal | None:
    for note in request.notes or ():
        if note.external and note.external.oid == oids.CHARSET_NEGOTIATION:
            return decode_part(CharsetProposal, note.external.value or note.external.octets or b"")
    return None


def _choose(proposal: CharsetProposal) -> tuple[str, bytes]:
    """The first of the client's character sets that is understood, and how to name it in the answer."""
    for encoded in proposal.charsets[:_MOST_PROPOSALS]:
        with suppress(ProtocolError):
            if decode_part(UnicodeCharset, encoded).encoding == oids.UTF_8:
                return UTF_8, encoded
        with suppress(ProtocolError):
            # YAZ proposes any other character set as a private one, by name.
            name = decode_part(PrivateCharset, encoded).name
            if name and name.octets and (charset := _charset_named(name.octets)):
                return charset, encoded
    return "", _NO_CHARSET


def _charset_named(written: bytes) -> str:
    name = written[:_LONGEST_NAME].decode("latin-1").lower()
    if re.fullmatch(r"marc[-_ ]?8s?|ansel", name):
        return MARC_8
    if re.fullmatch(r"(utf-?|iso[-_]?8859[-_]?|latin-?|windows-|cp)\d{1,4}|koi8-.|(us-)?ascii", name):
        with suppress(LookupError):
            known = codecs.lookup(re.sub(r"^iso[-_]?8859[-_]?", "iso8859-", name)).name
            return known if _PLAIN_CHARSET.fullmatch(known) else ""
    return ""
