"""Reads another library's collection report for ranking."""

from core.discovery.profiles import Profile, profile_of
from crosswalks.xmltools import child_text
from protocols.adl.collection_report import read_statistics
from protocols.adl.peer_reports import document


def profile_in(report: bytes, name: str) -> Profile | None:
    """None if it has no statistics. Raises `GatewayError` if it is damaged."""
    root = document(report, "ADL-collection-report")
    statistics = read_statistics(root)
    return profile_of(name, child_text(root, "title"), statistics) if statistics else None
