"""CQL, the query language of SRU, which Z39.50 can carry too."""

from protocols.cql.errors import CqlError
from protocols.cql.places import named_places
from protocols.cql.translation import Translation, translate

__all__ = ["CqlError", "Translation", "named_places", "translate"]
