from contextlib import suppress
from random import Random

from lxml import etree

from core.errors import UnsupportedQuery
from core.limits import Limits
from core.matching import matches
from protocols.sdlip.basicsearch import read_where
from protocols.sdlip.basicsearch_writer import BasicsearchWriter, Dialect
from protocols.sdlip.properties import PROPERTIES
from tests.core import generated


def test_a_gateway_reads_what_was_meant():
    random, writer = Random(11), BasicsearchWriter(Dialect.GATEWAY, {name: name for name in PROPERTIES})
    items = [generated.item(random, "a", str(n)) for n in range(25)]
    telling = 0
    for n in range(2_500):
        query, where = generated.query(random, n % 2), etree.Element("where")
        with suppress(UnsupportedQuery):
            where.append(writer.condition(query))
        if len(where):
            again = read_where(etree.fromstring(etree.tostring(where)), Limits())
            found = [item for item in items if matches(query, item)]
            assert [item for item in items if matches(again, item)] == found, (query, again)
            telling += 0 < len(found) < len(items)
    assert telling > 200
