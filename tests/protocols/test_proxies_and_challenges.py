import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request
from hypothesis import given
from hypothesis import strategies as st

from core.gatekeepers.networks import Networks
from gateway.applications import http_application
from protocols.http import origin
from protocols.proxies import PROXIES, client_address, forwarded_base
from tests.guards import basic, guarded_site
from tests.stores import made_up, put

XFF = "X-Forwarded-For"


def request_from(peer, headers, proxies=("10.0.0.0/8",)):
    application = web.Application()
    application[PROXIES] = Networks(proxies)
    return make_mocked_request("GET", "/", headers, app=application).clone(remote=peer)


@pytest.mark.parametrize(
    ("peer", "headers", "address"),
    [
        ("::ffff:198.51.100.1", [(XFF, "192.0.2.1")], "198.51.100.1"),
        ("127.0.0.1", [(XFF, "192.0.2.1")], "127.0.0.1"),
        ("10.0.0.1", [], "10.0.0.1"),
        ("::ffff:10.0.0.1", [(XFF, "192.0.2.1:4711")], "192.0.2.1"),
        ("10.0.0.1", [(XFF, "192.0.2.1, 198.51.100.1, 10.0.0.2")], "198.51.100.1"),
        ("10.0.0.1", [(XFF, "192.0.2.1"), (XFF, "2001:DB8::1")], "2001:db8::1"),
        ("10.0.0.1", [(XFF, "10.0.0.3, 10.0.0.2")], "10.0.0.3"),
        ("10.0.0.1", [(XFF, "192.0.2.1, unknown")], "unknown"),
        ("10.0.0.1", [("Forwarded", 'for=192.0.2.1, proto=https;For="[2001:db8::1]:80"')], "2001:db8::1"),
        ("10.0.0.1", [("Forwarded", "for=192.0.2.1"), (XFF, "192.0.2.1")], "192.0.2.1"),
        ("10.0.0.1", [("Forwarded", "for=192.0.2.1"), (XFF, "198.51.100.1")], "unknown"),
        ("10.0.0.1", [("Forwarded", "proto=https"), (XFF, "198.51.100.1")], "198.51.100.1"),
    ],
)
def test_the_address_of_a_client(peer, headers, address):
    assert client_address(request_from(peer, headers)) == address


@given(st.lists(st.sampled_from(["for=", "192.0.2.1", '"', ",", ";", " ", "\\", "[", "]"])).map("".join))
def test_nothing_that_a_client_writes_outweighs_the_proxy(written):
    for header, added in ((XFF, "198.51.100.1"), ("Forwarded", "for=198.51.100.1")):
        assert client_address(request_from("10.0.0.1", {header: f"{written}, {added}"})) == "198.51.100.1"


@pytest.mark.parametrize(
    ("peer", "proxies", "is_believed"),
    [
        ("::1", (), True),
        ("10.0.0.1", (), False),
        ("10.0.0.1", ["10.0.0.1"], True),
        ("::1", ["10.0.0.1"], False),
    ],
)
def test_who_is_believed_about_the_base_url(peer, proxies, is_believed):
    base = forwarded_base(request_from(peer, {"X-Forwarded-Host": "outer"}, proxies), "http://inner")
    assert base == ("http://outer" if is_believed else "http://inner")


@pytest.mark.parametrize(
    ("path", "stranger", "user"),
    [
        ("/login", 401, 200),
        ("/sru/open?query=roads", 200, 200),
        ("/sru/missing?query=roads", 401, 200),
        ("/adl/metadata?view=adl:bucket&id=open:missing", 400, 400),
        ("/adl/metadata?view=adl:bucket&id=admins:1", 401, 403),
        ("/adl/metadata?view=adl:bucket&id=campus:1", 403, 403),
        ("/oai?verb=Identify", 401, 403),
    ],
)
async def test_a_password_is_asked_for_where_one_may_help(
    store, tmp_path, aiohttp_client, path, stranger, user
):
    put(store, *(made_up(f"{name}:1", "Roads") for name in ("open", "admins", "campus")))
    rules = '[collections.admins]\nallow.read = "admins"\n[collections.campus]\nallow.read = "campus"'
    site = guarded_site(store, tmp_path, rules, access='[access]\nharvest = "admins"')
    client = await aiohttp_client(http_application(site, 0))
    unreadable = {"Authorization": "Basic ==é"}
    for headers, status in (
        ({}, stranger),
        (basic("ann", "x"), stranger),
        (unreadable, stranger),
        (basic("ann"), user),
    ):
        reply = await client.get(path, headers=headers)
        assert (reply.status, "WWW-Authenticate" in reply.headers) == (status, status == 401)
        assert reply.headers["Cache-Control"].startswith("private")


@pytest.mark.parametrize("host", ['[2001"":drefix: /a/', "a:b", "a:99999"])
def test_a_host_with_a_malformed_port_is_the_fault_of_the_client(host):
    with pytest.raises(web.HTTPBadRequest):
        origin(request_from("::1", {"Host": host}))
