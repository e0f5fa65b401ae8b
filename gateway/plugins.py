"""What a format, a type of collection, a gatekeeper, a ranker or an SQL paradigm is made from."""

from typing import TYPE_CHECKING

from gateway.lazy_names import lazy_names

__all__ = [
    "And",
    "AndNot",
    "Arrival",
    "Arrivals",
    "Attempt",
    "BadValue",
    "Box",
    "BrokenRecord",
    "Bucket",
    "BucketType",
    "Caller",
    "Column",
    "Condition",
    "Cursor",
    "DateRange",
    "Draft",
    "Everything",
    "Format",
    "Gatekeeper",
    "GatewayError",
    "IdentifierParadigm",
    "Item",
    "JsonReader",
    "Link",
    "LinkKind",
    "NumericConstraint",
    "Or",
    "Paradigm",
    "Quantity",
    "Query",
    "Ranker",
    "Reader",
    "RemoteSettings",
    "Role",
    "Rule",
    "Search",
    "SortBy",
    "SortKey",
    "Source",
    "SpatialConstraint",
    "SpatialParadigm",
    "Sql",
    "Surroundings",
    "Target",
    "TemporalConstraint",
    "TextConstraint",
    "TextParadigm",
    "Unavailable",
    "UnsupportedQuery",
    "Warn",
    "Writer",
    "XmlReader",
    "at_most",
    "dates_from_text",
    "exactly",
    "footprints",
    "identifiers",
    "languages",
    "object_types",
    "scales",
    "splitter",
]

if TYPE_CHECKING:
    from core.access import Attempt, Caller
    from core.buckets import Bucket, BucketType
    from core.dates import DateRange
    from core.errors import BadValue, GatewayError, Unavailable, UnsupportedQuery
    from core.footprints import Box
    from core.gatekeepers import Gatekeeper
    from core.items import Item, Source
    from core.listing import SortBy, SortKey
    from core.query import (
        And,
        AndNot,
        Everything,
        NumericConstraint,
        Or,
        Query,
        SpatialConstraint,
        TemporalConstraint,
        TextConstraint,
    )
    from core.ranking import Ranker
    from core.remote.target import Cursor, Target
    from core.search import Search
    from core.sql.conditions import Condition, at_most, exactly
    from core.sql.dialect import Column
    from core.sql.paradigms import IdentifierParadigm, Paradigm, SpatialParadigm, TextParadigm
    from core.sql.templates import Sql
    from core.values import Link, LinkKind, Quantity, Role
    from crosswalks.arrivals import Arrival, Arrivals
    from crosswalks.converts import footprints, scales
    from crosswalks.date_text import dates_from_text
    from crosswalks.formats import Format, JsonReader, Reader, Writer, XmlReader
    from crosswalks.own_syntax import splitter
    from crosswalks.records import BrokenRecord
    from crosswalks.rules import Draft, Rule, Warn
    from crosswalks.terms import identifiers, languages, object_types
    from gateway.collection_settings import Surroundings
    from gateway.remote.settings import RemoteSettings
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "core.access": "Attempt Caller",
            "core.buckets": "Bucket BucketType",
            "core.dates": "DateRange",
            "core.errors": "BadValue GatewayError Unavailable UnsupportedQuery",
            "core.footprints": "Box",
            "core.gatekeepers": "Gatekeeper",
            "core.items": "Item Source",
            "core.listing": "SortBy SortKey",
            "core.query": "And AndNot Everything NumericConstraint Or Query "
            "SpatialConstraint TemporalConstraint TextConstraint",
            "core.ranking": "Ranker",
            "core.remote.target": "Cursor Target",
            "core.search": "Search",
            "core.sql.conditions": "Condition at_most exactly",
            "core.sql.dialect": "Column",
            "core.sql.paradigms": "IdentifierParadigm Paradigm SpatialParadigm TextParadigm",
            "core.sql.templates": "Sql",
            "core.values": "Link LinkKind Quantity Role",
            "crosswalks.arrivals": "Arrival Arrivals",
            "crosswalks.converts": "footprints scales",
            "crosswalks.date_text": "dates_from_text",
            "crosswalks.formats": "Format JsonReader Reader Writer XmlReader",
            "crosswalks.own_syntax": "splitter",
            "crosswalks.records": "BrokenRecord",
            "crosswalks.rules": "Draft Rule Warn",
            "crosswalks.terms": "identifiers languages object_types",
            "gateway.collection_settings": "Surroundings",
            "gateway.remote.settings": "RemoteSettings",
        },
    )
