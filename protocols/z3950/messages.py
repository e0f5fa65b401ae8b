"""The messages of both roles, and their parts. Each class is the type of the same name in messages.asn.

A member that is ANY there holds its BER here, for `codec.decode_part`.
"""

from enum import IntEnum
from typing import Annotated

from msgspec import Meta, Struct

# BER puts no bound on an integer. ZOOM clients use all 64 bits.
Integer = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
# The bytes, and how many of their bits count.
Bits = tuple[bytes, int]
Choice = tuple[str, bytes | Integer | None]


class Option(IntEnum):
    SEARCH = 0
    PRESENT = 1
    DELETE = 2
    SCAN = 7
    SORT = 8
    NAMED_SETS = 14
    SORT_COUNT = 16
    NEGOTIATION = 17
    EXTERNAL_QUERY = 19
    SCHEMA_NAMES = 21


class CloseReason(IntEnum):
    FINISHED = 0
    SHUTDOWN = 1
    SYSTEM_PROBLEM = 2
    RESOURCES = 4
    PROTOCOL_ERROR = 6
    INACTIVITY = 7


class PresentStatus(IntEnum):
    SUCCESS = 0
    MESSAGE_FULL = 2
    SERVER_LIMIT = 4
    FAILURE = 5


class SetStatus(IntEnum):
    SUBSET = 1
    INTERIM = 2
    NONE = 3
    # YAZ's addition.
    ESTIMATE = 4


def bits(numbers: set[int]) -> Bits:
    size = max(numbers, default=0) // 8 + 1
    return sum(1 << (8 * size - 1 - number) for number in numbers).to_bytes(size), 8 * size


def is_set(string: Bits, number: int) -> bool:
    data, length = string
    return number < min(length, 8 * len(data)) and bool(data[number // 8] & 0x80 >> number % 8)


class Part(Struct, frozen=True, rename="kebab", omit_defaults=True):
    pass


class Message(Part, frozen=True, kw_only=True):
    # Chosen by the client, and echoed in the response.
    reference: bytes | None = None


class External(Part, frozen=True):
    oid: bytes = b""
    value: bytes | None = None
    octets: bytes | None = None


class Note(Part, frozen=True):
    text: bytes | None = None
    external: External | None = None


class Diagnostic(Part, frozen=True):
    set: bytes
    number: Integer
    # The additional information, as version 2 has it and as version 3 has it.
    ascii: bytes | None = None
    text: bytes | None = None


class Account(Part, frozen=True):
    user: bytes = b""
    password: bytes = b""
    group: bytes = b""


class Credentials(Part, frozen=True):
    open: bytes | None = None
    account: Account | None = None


class Init(Message, frozen=True):
    versions: Bits
    options: Bits
    message_size: Integer
    record_size: Integer
    credentials: Credentials | None = None
    accepted: bool | None = None
    product_id: bytes | None = None
    product_name: bytes | None = None
    product_version: bytes | None = None
    user_information: External | None = None
    notes: tuple[Note, ...] | None = None


class InitRequest(Init, frozen=True):
    pass


class InitResponse(Init, frozen=True):
    pass


class CharsetProposal(Part, frozen=True):
    charsets: tuple[bytes, ...] = ()
    for_records: bool | None = None


class CharsetResponse(Part, frozen=True):
    charset: bytes | None = None
    for_records: bool | None = None


class UnicodeCharset(Part, frozen=True):
    encoding: bytes


class PrivateCharset(Part, frozen=True):
    name: External | None = None


class Close(Message, frozen=True):
    reason: Integer
    message: bytes | None = None


class DatabaseElements(Part, frozen=True):
    database: bytes
    name: bytes


class ElementSets(Part, frozen=True):
    name: bytes | None = None
    by_database: tuple[DatabaseElements, ...] = ()


class SearchRequest(Message, frozen=True):
    small_set_most: Integer
    large_set_least: Integer
    medium_set_count: Integer
    replace: bool
    set_name: bytes
    databases: tuple[bytes, ...]
    query: bytes
    small_set_elements: ElementSets | None = None
    medium_set_elements: ElementSets | None = None
    syntax: bytes | None = None


class SearchResponse(Message, frozen=True):
    hits: Integer
    returned: Integer
    next_position: Integer
    succeeded: bool
    set_status: Integer | None = None
    present_status: Integer | None = None
    records: list[bytes] | None = None
    diagnostic: Diagnostic | None = None
    notes: tuple[Note, ...] | None = None


class ExternalQuery(External, frozen=True):
    pass


class ComplexValue(Part, frozen=True):
    choices: tuple[Choice, ...]


class Attribute(Part, frozen=True):
    type: Integer
    number: Integer | None = None
    complex: ComplexValue | None = None
    set: bytes | None = None


class AttributedTerm(Part, frozen=True):
    attributes: tuple[bytes, ...]
    octets: bytes | None = None
    number: Integer | None = None
    text: bytes | None = None
    time: bytes | None = None
    nothing: bytes | None = None


class Operand(Part, frozen=True):
    term: AttributedTerm | None = None
    set_name: bytes | None = None
    restricted_set: tuple[bytes, ...] | None = None


class Proximity(Part, frozen=True):
    distance: Integer
    ordered: bool
    relation: Integer
    unit: tuple[str, Integer]
    exclusion: bool = False


class Operator(Part, frozen=True):
    both: bytes | None = None
    either: bytes | None = None
    but_not: bytes | None = None
    proximity: Proximity | None = None


OPERATORS = {"and": Operator(both=b""), "or": Operator(either=b""), "not": Operator(but_not=b"")}


class Range(Part, frozen=True):
    start: Integer
    count: Integer


class Specification(Part, frozen=True):
    schema_oid: bytes | None = None
    schema_name: bytes | None = None
    elements: ElementSets | None = None


class Composition(Part, frozen=True):
    any_syntax: bool
    specification: Specification | None = None
    by_database: tuple[bytes, ...] = ()
    syntaxes: tuple[bytes, ...] = ()


class PresentRequest(Message, frozen=True):
    set_name: bytes
    start: Integer
    count: Integer
    more_ranges: tuple[Range, ...] = ()
    elements: ElementSets | None = None
    composition: Composition | None = None
    syntax: bytes | None = None


class PresentResponse(Message, frozen=True):
    returned: Integer
    next_position: Integer
    present_status: Integer
    records: list[bytes] | None = None
    diagnostic: Diagnostic | None = None


class RecordOrDiagnostic(Part, frozen=True):
    record: External | None = None
    diagnostic: Diagnostic | None = None


class NamedRecord(Part, frozen=True):
    content: RecordOrDiagnostic
    database: bytes | None = None


class OpacRecord(Part, frozen=True):
    bibliographic: External
    holdings: tuple[bytes, ...]


class GrsContent(Part, frozen=True):
    text: bytes | None = None
    oid: bytes | None = None
    children: list[bytes] | None = None


class GrsElement(Part, frozen=True):
    tag_set: Integer
    tag: Choice
    content: GrsContent


class ScanRequest(Message, frozen=True):
    databases: tuple[bytes, ...]
    term: AttributedTerm
    count: Integer
    attribute_set: bytes | None = None
    step: Integer = 0
    position: Integer = 1


class ScanTerm(Part, frozen=True):
    term: bytes
    display: bytes | None = None
    count: Integer | None = None


class ScanEntries(Part, frozen=True):
    terms: list[ScanTerm] | None = None
    diagnostics: list[Diagnostic] | None = None


class ScanResponse(Message, frozen=True):
    status: Integer
    returned: Integer
    step: Integer | None = None
    position: Integer | None = None
    entries: ScanEntries | None = None


class SortAttributes(Part, frozen=True):
    set: bytes
    attributes: tuple[bytes, ...]


class SortElement(Part, frozen=True):
    name: bytes | None = None
    attributes: SortAttributes | None = None


class SortSpecification(Part, frozen=True):
    element: bytes
    direction: Integer
    letter_case: Integer
    if_missing: Choice | None = None


class SortRequest(Message, frozen=True):
    inputs: tuple[bytes, ...]
    output: bytes
    keys: tuple[SortSpecification, ...]


class SortResponse(Message, frozen=True):
    status: Integer
    set_status: Integer | None = None
    diagnostics: list[Diagnostic] | None = None
    hits: Integer | None = None


class DeleteRequest(Message, frozen=True):
    everything: Integer
    set_names: tuple[bytes, ...] = ()


class DeleteStatus(Part, frozen=True):
    set_name: bytes
    status: Integer


class DeleteResponse(Message, frozen=True):
    status: Integer
    statuses: list[DeleteStatus] | None = None


class TriggerRequest(Message, frozen=True):
    """A wish for resource control, which has no response and which a server may pass over."""


class ExtendedRequest(Message, frozen=True):
    """A request to order, update or export."""


class ExtendedResponse(Message, frozen=True):
    status: Integer
    diagnostics: list[Diagnostic] | None = None
