from urllib.parse import quote

import pytest
from lxml import etree

from core.access import OPERATOR
from tests.gateway.peers.asking import found
from tests.guards import PASSWORDS, basic
from tests.protocols.adl.asking import checked


@pytest.fixture
async def far(gateway, samples):
    return await gateway(
        samples, '[collections.maps]\ntitle = "Sheet maps"\n[collections.photos]\nallow = "staff"'
    )


async def reference(near, user="root", headers=None, method="GET", **parameters):
    headers = (basic(user) if user else {}) | (headers or {})
    response = await near.client.request(method, "/adl/reference", params=parameters, headers=headers)
    return response.status, await response.text()


async def test_a_mount_persists_shows_elsewhere_and_is_undone(gateway, store, far):
    near, sibling = await gateway(store), await gateway(store)
    wanted = {"baseurl": far.url("/"), "collection": "MAPS", "localname": "Far"}
    assert await reference(near, **wanted) == await reference(near, **wanted) == (200, "DONE\n")
    assert [each.id for each in await found(near, "goleta")] == ["Far:sample001"]
    assert await reference(near, op="list") == (200, f"Far\t{far.url('/adl/')}\tmaps\n")
    await sibling.library.refresh()
    [mounted] = await sibling.library.collections(OPERATOR)
    await sibling.library.refresh()
    assert await sibling.library.collections(OPERATOR) == [mounted]
    restarted = await gateway(store)
    assert restarted.library.title("far") == "Sheet maps"
    assert await found(restarted, "goleta")
    assert await reference(sibling, op="delete", localname="far") == (200, "DONE\n")
    await near.library.refresh()
    assert await near.library.collections(OPERATOR) == []
    assert (await reference(near, op="delete", localname="far"))[0] == 400


async def test_nobody_but_an_administrator_makes_it_contact_an_address(gateway, store, far):
    wanted = {"baseurl": far.url("/adl/"), "collection": "maps"}
    near, unconfigured = await gateway(store), await gateway(store, access="")
    assert (await reference(unconfigured, **wanted))[0] == 403
    assert (await reference(near, "", **wanted))[0] == 401
    assert (await reference(near, "ann", **wanted))[0] == 403
    assert (await reference(near, "", op="list"))[0] == 401
    assert (await reference(near, method="HEAD", **wanted))[0] == 405
    for headers in ({"Sec-Fetch-Site": "cross-site"}, {"Origin": "https://elsewhere.example"}):
        assert (await reference(near, headers=headers, **wanted))[0] == 403
    assert far.requests == []


async def test_what_cannot_work_is_not_mounted(gateway, samples, far):
    near = await gateway(samples)
    for changed, status, words in [
        ({"localname": "photos"}, 400, "already a collection"),
        ({"localname": "user.ann_staff.maps"}, 400, "for personal collections"),
        ({"localname": "Default"}, 400, "cannot name a collection"),
        ({"collection": "photos"}, 400, "it offers: datasets, maps, sheets"),
        ({"baseurl": "ftp://ann:mistaken@127.0.0.1/"}, 400, "must have the form"),
        ({"baseurl": far.url("/oai/").replace("//", "//ann:mistaken@")}, 503, "no ADL server answers"),
    ]:
        answer = await reference(
            near, **{"baseurl": far.url("/adl"), "collection": "maps", "localname": "x"} | changed
        )
        assert answer[0] == status and words in answer[1] and "mistaken" not in answer[1], answer
    assert await reference(near, op="list") == (200, "")


async def test_credentials_are_used_and_never_shown(gateway, store, far):
    near = await gateway(store)
    form = {"baseurl": far.url("/adl/"), "collection": "photos", "user": "ann", "password": PASSWORDS["ann"]}
    assert (await near.client.post("/adl/reference", data=form, headers=basic("root"))).status == 200
    assert await found(near, "goleta", "photos")
    assert "secret" not in (await reference(near, op="list"))[1]


async def test_a_table_without_a_type_guards_the_mount_of_its_name(gateway, store, far):
    harvested = '[collections.due]\ntype = "oai"\nurl = "http://127.0.0.1:9/oai"'
    near = await gateway(store, f'[collections.Far]\nallow = "staff"\n{harvested}')
    address = far.url("/adl/").replace("//", f"//ann:{quote(PASSWORDS['ann'])}@")
    wanted = {"baseurl": address, "collection": "photos"}
    assert (await reference(near, **wanted, localname="due"))[0] == 400
    assert await reference(near, **wanted, localname="far") == (200, "DONE\n")
    assert (await near.client.get("/sru/far?query=goleta")).status == 401
    assert "Goleta" in await (await near.client.get("/sru/far?query=goleta", headers=basic("bob"))).text()


async def test_a_damaged_entry_costs_only_itself(gateway, store, far, caplog):
    near = await gateway(store)
    store.registry.put("peer", "broken", b"{")
    await reference(near, baseurl=far.url("/adl/"), collection="maps")
    assert [each.name for each in await near.library.collections(OPERATOR)] == ["maps"]
    assert caplog.text.count("broken cannot be read") == 1


async def test_originals_are_guarded_as_full_records(gateway, samples):
    far = await gateway(samples, '[collections.maps.allow]\nfull_report = "staff"')
    assert (await far.client.get("/adl/originals?item=maps:sample001")).status == 401
    response = await far.client.get("/adl/originals?item=maps:sample001", headers=basic("ann"))
    assert checked(etree.fromstring(await response.read())).xpath("original/@format") == ["marcxml"]
