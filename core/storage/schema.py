"""The tables. A change here needs a migration in each store."""

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

from core.storage.columns import AnyText, Number

metadata = MetaData()

# One row. The index names the library that it was made from.
library = Table(
    "library",
    metadata,
    Column("id", Text, primary_key=True),
    Column("created", Number, nullable=False),
)

collections = Table(
    "collections",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text().with_variant(Text(collation="NOCASE"), "sqlite"), nullable=False, unique=True),
    Column("deleted", Boolean, nullable=False),
    # What loads and harvests remember of a collection, each under a key of its own.
    Column("state", JSON, nullable=False),
)

items = Table(
    "items",
    metadata,
    # Stays with its identifier for good, through changes and deletion.
    Column("number", Number, primary_key=True),
    Column("collection_id", Integer, ForeignKey("collections.id"), nullable=False),
    Column("local_id", AnyText, nullable=False),
    Column("change", Number, nullable=False),
    Column("datestamp", Number, nullable=False),
    Column("deleted", Boolean, nullable=False),
    Column("has_footprint", Boolean, nullable=False),
    # A tombstone keeps its origin and nothing after it.
    Column("origin", LargeBinary),
    Column("digest", LargeBinary),
    Column("source", LargeBinary),
    Column("description", LargeBinary),
    Column("rendition", LargeBinary),
    Index("items_by_id", "collection_id", "local_id", unique=True),
    Index("items_by_change", "change", unique=True),
    Index("items_by_collection", "collection_id", "change", "deleted", "has_footprint"),
)

# One row for each transaction that changed items. It turns a datestamp into a change number.
commits = Table(
    "commits",
    metadata,
    Column("last_change", Number, primary_key=True),
    Column("datestamp", Number, nullable=False, index=True),
)

# The sets that harvested collections have at their sources, and the saved queries.
sets = Table(
    "sets",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", AnyText, nullable=False, unique=True),
    # A saved query has none.
    Column("collection_id", Integer, ForeignKey("collections.id"), index=True),
    Column("title", AnyText),
    Column("query", AnyText),
)

# A row stays when its item leaves the set, so that the set's harvesters can be told.
members = Table(
    "members",
    metadata,
    Column("number", Number, primary_key=True),
    Column("set_id", Integer, primary_key=True),
    Column("change", Number, nullable=False),
    Column("present", Boolean, nullable=False),
    Index("members_by_change", "set_id", "change"),
    sqlite_with_rowid=False,
)

sightings = Table(
    "sightings",
    metadata,
    Column("collection_id", Integer, primary_key=True),
    Column("local_id", AnyText, primary_key=True),
    sqlite_with_rowid=False,
)

# What the Zstandard frames of a collection's items were compressed with. A frame names its own by `id`.
dictionaries = Table(
    "dictionaries",
    metadata,
    Column("id", Number, primary_key=True),
    Column("collection_id", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

# Apart from the items, and written in order when a load ends: an index on hashes would cost a page a record.
fingerprints = Table(
    "fingerprints",
    metadata,
    Column("collection_id", Integer, primary_key=True),
    Column("fingerprint", LargeBinary, primary_key=True),
    Column("local_id", AnyText, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("remarks", AnyText),
    sqlite_with_rowid=False,
)
