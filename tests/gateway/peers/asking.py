from core.access import OPERATOR
from core.library import Identity
from core.limits import Limits
from core.search import Search
from gateway.collection_settings import Surroundings
from protocols.cql import translate

SURROUNDINGS = Surroundings("probing", Identity(), Limits())


def search(cql, *collections, **how):
    translation = translate(cql)
    return Search(translation.query, collections or ("far",), translation.sort, **how)


async def found(gateway, cql, *collections, **how):
    results = await gateway.library.search(OPERATOR, search(cql, *collections, **how))
    return await gateway.library.read(OPERATOR, results, 0, results.size)
