"""YAZ's client searches an SDLIP target and a peer through us, and an SDLIP client searches Zebra."""

import gzip
import socket
from urllib.parse import urlsplit

import pytest

from tests.outside import shared
from tests.processes import started
from tests.protocols.sdlip.asking import compare, operation, request, xpaths
from tests.yaz import control_numbers, found, yaz_client
from tests.zebra import running_zebra

ZEBRA_RECORDS = 300


@pytest.fixture(scope="module")
def zebra(tmp_path_factory):
    with gzip.open(shared("data/marc/gpo-maps.utf8.mrc.gz")) as file:
        records = file.read(2_000_000).split(b"\x1d")[:ZEBRA_RECORDS]
    with running_zebra(b"\x1d".join([*records, b""]), tmp_path_factory.mktemp("zebra")) as running:
        yield running


@pytest.fixture(scope="module")
def front(real_maps, zebra, tmp_path_factory):
    folder = tmp_path_factory.mktemp("front")
    (folder / "gateway.toml").write_text(
        f"""[collections]
        by-sdlip = {{ type = "sdlip", url = "{real_maps.url}/sdlip", collection = "gpo-maps" }}
        by-adl = {{ type = "adl", url = "{real_maps.url}/adl/", collection = "gpo-maps" }}
        zebra = {{ type = "z3950", url = "{zebra.z3950}" }}"""
    )
    with started("serve", "--data", folder / "data", "--config", folder / "gateway.toml") as server:
        yield server


def session(target, query):
    """What yaz-client prints from the count to the end of thirty records."""
    output = yaz_client(f"open {target}", "format usmarc", f"find {query}", "show 1+30")
    lines = output[output.index("Number of hits") :].splitlines()
    return [
        line for line in lines if not any(each in line for each in ("Elapsed", "Record type", "SearchResult"))
    ]


@pytest.mark.parametrize("collection", ["by-sdlip", "by-adl"])
@pytest.mark.parametrize(
    "query",
    [
        '@attr 1=4 "national forest"',
        '@attrset Geo-attset @attr 1=2060 @attr 4=201 @attr 2=7 "45 -111 44 -110"',
    ],
)
def test_yaz_client_gets_the_targets_own_marc(front, real_maps, collection, query):
    direct = session(f"{real_maps.z3950}/gpo-maps", query)
    assert len(control_numbers("\n".join(direct))) == 30
    assert session(f"{front.z3950}/{collection}", query) == direct


def as_the_toolkit_asks(server, body):
    with socket.create_connection(("127.0.0.1", urlsplit(server.url).port), 60) as connection:
        head = f"SEARCH /sdlip HTTP/1.1\nContent-Encoding: utf-8\nContent-Length: {len(body)}\n\n"
        connection.sendall((head + body).encode())
        head, _, reply = connection.makefile("rb").read().partition(b"\r\n\r\n")
    assert head.split()[1] == b"207", reply
    return xpaths(reply)


def test_an_sdlip_client_searches_zebra(front, zebra):
    direct = found(f"{zebra.address}/Default", "@attr 1=4 map", most=ZEBRA_RECORDS)
    limit = "<d:limit><d:nresults>5</d:nresults></d:limit><s:clientSID>1</s:clientSID>"
    first = as_the_toolkit_asks(front, request(compare("eq", "Title", "map"), "zebra", limit))
    sid = first("string(//s:serverSID)")
    rest = as_the_toolkit_asks(front, operation("getDocs", serverSID=sid, docSelection="6-"))
    identifiers = [each for reply in (first, rest) for each in reply("//dc:Identifier[1]/text()")]
    assert len(direct) > 5
    assert sorted(identifiers) == sorted(f"zebra:{number}" for number in direct)
