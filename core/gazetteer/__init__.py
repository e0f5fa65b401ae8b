"""Place names: the collection `gazetteer` together with a built-in list of well-known places."""

from core.gazetteer.places import Place, Resolution, UnknownPlace
from core.gazetteer.resolving import resolve_place, suggest_places

__all__ = ["Place", "Resolution", "UnknownPlace", "resolve_place", "suggest_places"]
