"""Where rules sit, as the library applies them."""

import asyncio
import json

import pytest

from core.access import Owner, Service, View
from core.buckets import CORE_TYPES
from core.collection import Collection
from core.errors import AccessDenied, UnknownCollection, UnknownItem
from core.gatekeepers import logins
from core.library import Library
from core.query import Everything
from core.search import Search
from gateway.config import read_config
from tests.guards import caller, guarded_config, guarded_site, proved
from tests.stores import found, made_up, put

EVERYTHING = Everything()
STRANGER, ANN = caller(), caller("ann")


@pytest.fixture
def library_with(store, tmp_path):
    put(store, made_up("open:1", "Roads"), made_up("maps:1", "Roads"))
    return lambda more: guarded_site(store, tmp_path, more, access="").library


async def is_refused(request):
    try:
        await request
    except AccessDenied:
        return True
    return False


@pytest.mark.parametrize(
    ("guarded", "refused"),
    [
        ("access_report", {"access", "full"}),
        ("browse_report", {"browse", "full"}),
        ("bucket_report", {"bucket", "full"}),
        ("scan_report", {"scan", "bucket", "full"}),
        ("full_report", {"full"}),
        ("metadata", set(View)),
    ],
)
async def test_a_guarded_report_cannot_be_had_through_another(library_with, guarded, refused):
    library = library_with(f'[collections.MAPS]\nallow.{guarded} = "staff"')
    results = await library.search(STRANGER, Search(EVERYTHING))
    for view in View:
        assert await is_refused(library.item(STRANGER, "maps:1", [view])) == (view in refused)
        assert await is_refused(library.read(STRANGER, results, 0, 2, iter([view]))) == (view in refused)
        assert await library.item(ANN, "maps:1", [view]) and await library.item(STRANGER, "open:1", [view])
    assert (await library.feed(STRANGER)).collections == ["open"]
    assert sorted((await library.feed(ANN)).collections) == ["maps", "open"]


async def test_the_rules_of_a_service_and_of_a_collection_both_count(library_with):
    library = library_with('[access]\nquery = "staff"\n[collections.maps]\nallow.search = "campus"')
    assert await found(library, EVERYTHING, ANN) == ["open:1"]
    assert len(await found(library, EVERYTHING, caller("ann", address="2001:db8::1"))) == 2
    assert await is_refused(library.search(caller(address="192.0.2.1"), Search(EVERYTHING)))
    assert await library.item(STRANGER, "maps:1")


async def test_a_refusal_of_every_collection_is_not_zero_hits(library_with):
    library = library_with('[collections.maps]\nallow.search = "staff"\n[collections.open]\nallow = "staff"')
    with pytest.raises(AccessDenied, match="maps"):
        await library.search(STRANGER, Search(EVERYTHING))


async def test_what_writes_is_closed_until_it_has_a_rule(library_with):
    library = library_with('[access]\npersonal = "staff"')
    assert not await is_refused(library.require(ANN, Service.PERSONAL))
    assert await is_refused(library.require(STRANGER, Service.PERSONAL))
    assert await is_refused(library.require(ANN, Service.ADMIN))


async def test_an_open_collection_asks_no_gatekeeper(library_with, monkeypatch):
    library, hashed = library_with('[collections.maps]\nallow = "campus or staff"'), []
    monkeypatch.setattr(logins, "verify", lambda *given: hashed.append(given))
    assert await found(library, EVERYTHING, ANN, ("open",)) == ["open:1"]
    assert await found(library, EVERYTHING, caller("ann", address="192.0.2.1"), ("maps",)) == ["maps:1"]
    assert hashed == []


class Slow(Collection):
    name, buckets = "mine", CORE_TYPES

    def __init__(self, owner=None):
        self.owner = owner

    async def search(self, search):
        await asyncio.Event().wait()

    async def item(self, local_id):
        return made_up(f"mine:{local_id}", "Notes")


async def test_a_private_collection_is_its_proved_owners(store, tmp_path):
    rules = read_config(guarded_config(tmp_path)).rules()
    library = Library(store, rules=rules, others=[Slow(Owner(proved("ann")))])
    assert await library.item(ANN, "mine:1")
    for other in (STRANGER, caller("bob"), caller("root"), caller("ann", "wrong"), caller("ann@staff", "x")):
        assert await library.collections(other) == []
        with pytest.raises(UnknownItem):
            await library.item(other, "mine:1")
        with pytest.raises(UnknownCollection, match=r"'min'$"):
            await library.resolve(other, ["min"], Service.SEARCH)


async def test_a_sites_own_class(library_with, tmp_path):
    (tmp_path / "own_gatekeepers.py").write_text(
        "from core.gatekeepers import Gatekeeper\n"
        "class Reports(Gatekeeper):\n"
        "    kind: str\n"
        "    async def allows(self, attempt):\n"
        "        return (attempt.collection, attempt.view) == ('maps', self.kind)\n"
    )
    library = library_with(
        '[gatekeepers.own]\ntype = "own_gatekeepers:Reports"\nkind = "browse"\n'
        '[gatekeepers.either]\ntype = "combination"\nallow = "own or staff"\n'
        '[access]\nbrowse_report = "either"'
    )
    assert await library.item(STRANGER, "maps:1", [View.BROWSE])
    assert await is_refused(library.item(STRANGER, "open:1", [View.BROWSE]))


async def test_the_request_log(store, tmp_path):
    put(store, made_up("maps:1", "Roads"))
    rules = read_config(guarded_config(tmp_path, '[collections.maps]\nallow = "staff"')).rules()
    library, lines = Library(store, rules=rules, others=[Slow()]), []
    library.log_requests(lines.append)
    running = await library.start_search(ANN, Search(EVERYTHING, ("maps", "mine")))
    await library.item(ANN, "maps:1")
    with pytest.raises(UnknownCollection):
        await library.resolve(caller("ann's secret", "ann"), ["maps\n" + "x" * 9_000], Service.SEARCH)
    running.cancel()
    while len(lines) < 3:
        await asyncio.sleep(0.01)
    read, refused, search = map(json.loads, lines)
    assert (read["request"], read["user"], read["item"]) == ("item", "ann@staff", "maps:1")
    assert (refused["user"], refused["error"]) == (None, "UnknownCollection")
    assert (search["hits"], search["failures"]) == (1, {"mine": "Unavailable"})
    assert not [line for line in lines if "secret" in line or "\n" in line or len(line) > 3_000]
