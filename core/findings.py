"""What `check` reports."""

from enum import StrEnum

from msgspec import Struct


class Severity(StrEnum):
    # Answers would fail or be wrong.
    FAULT = "fault"
    WARNING = "warning"
    NOTE = "note"


class Finding(Struct, frozen=True):
    # A collection, or a part of the library.
    subject: str
    severity: Severity
    message: str
