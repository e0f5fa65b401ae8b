"""One real server with TLS, a collection for the holder of a key, and one for a password."""

import json
import socket
import subprocess
import urllib.request

import pytest
import trustme

from core.embedded.store import EmbeddedStore
from tests.guards import PASSWORDS, guarded_config
from tests.outside import program
from tests.processes import started
from tests.stores import made_up, put
from tests.yaz import diagnostic, yaz_client, zoomsh

CONFIGURATION = """
[server]
certificate = "server.pem"
request_log = "requests.jsonl"

[gatekeepers.keyholders]
type = "certificate"
trusted = "ours.pem"

[gatekeepers.partners]
type = "certificate"
trusted = "theirs.pem"

[collections.safe]
allow = "keyholders"

[collections.licensed]
allow = "campus or staff"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    for name in ("ours", "theirs", "unheard-of"):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / f"{name}.pem")
        holder = authority.issue_cert("reader.example.org", common_name="Reading room")
        holder.private_key_and_cert_chain_pem.write_to_path(folder / f"{name}-holder.pem")
        if name == "ours":
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
                folder / "server.pem"
            )
    store = EmbeddedStore(folder / "data")
    put(store, *(made_up(f"{name}:1", f"Roads {name}") for name in ("open", "safe", "licensed")))
    store.close()
    return folder


@pytest.fixture(scope="module")
def server(folder):
    with started("serve", "--data", folder / "data", "--config", guarded_config(folder, CONFIGURATION)) as up:
        up.plain = up.url.replace("https:", "http:")
        yield up


@pytest.fixture
def curl(folder):
    def run(url, *options):
        command = [program("curl"), "-s", "--noproxy", "*", "--cacert", "ours.pem", *options, url]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60).stdout

    return run


@pytest.mark.parametrize("z3950_port", [False, True])
def test_only_the_holder_of_a_trusted_key_opens_the_collection(server, curl, z3950_port):
    url = f"{f'https://{server.z3950}' if z3950_port else server.url}/sru/safe?query=roads"
    assert "Roads safe" in curl(url, "--cert", "ours-holder.pem")
    for other in ((), ("--cert", "theirs-holder.pem")):
        assert "diagnostic/1/235" in curl(url, *other)
    assert curl(url, "--cert", "unheard-of-holder.pem") == ""
    assert "diagnostic/1/235" in curl(url.replace("https:", "http:"))


def test_a_key_holder_is_still_asked_for_a_password(server, curl):
    assert "WWW-Authenticate" in curl(f"{server.url}/sru/licensed", "--cert", "ours-holder.pem", "-i")


def test_one_name_from_two_authorities_is_two_users(server, curl):
    ours, theirs = (
        curl(f"{server.url}/login", "--cert", f"{each}-holder.pem") for each in ("ours", "theirs")
    )
    assert ours.startswith("You are Reading room/") and ours.endswith("@keyholders.\n")
    assert theirs.endswith("@partners.\n")


def test_yaz_over_tls(server, folder):
    assert "licensed: 1 hits" in zoomsh(
        f"ssl:{server.z3950}/licensed", "search roads", user="ann", password=PASSWORDS["ann"]
    )
    assert diagnostic(zoomsh(f"ssl:{server.z3950}/safe", "search roads")) == (235, "safe")
    assert "Default: 1 hits" in zoomsh(f"{server.z3950}/Default", "search roads")


def test_yaz_is_told_of_a_wrong_password(server):
    output = yaz_client(
        "auth ann/guess", f"open {server.z3950}/open", "find roads", "base licensed", "find roads"
    )
    assert "Number of hits: 1" in output
    assert "[236]" in output and "licensed: the user name or password is wrong" in output


def test_yaz_over_sru_with_a_password(server):
    target = f"{server.plain}/sru/licensed"
    assert ": 1 hits" in zoomsh(target, "search cql:roads", sru="get", user="bob", password=PASSWORDS["bob"])


def test_a_client_that_waits_to_be_asked(server):
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, server.plain, "ann", PASSWORDS["ann"])
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPBasicAuthHandler(passwords)
    )
    for path in ("/sru/licensed?query=roads", "/oai?verb=ListRecords&metadataPrefix=oai_dc&set=licensed"):
        with opener.open(server.plain + path, timeout=30) as reply:
            assert b"Roads licensed" in reply.read()


def test_an_old_sdlip_client_needs_no_tls(server):
    with socket.create_connection(("127.0.0.1", int(server.url.rpartition(":")[2])), timeout=30) as client:
        client.sendall(b"SEARCH /sdlip HTTP/1.1\nContent-Length: 4\n\n<a/>")
        reply = client.recv(65_536)
    assert reply.startswith(b"HTTP/1.1 4") and b"xml" in reply


def test_the_request_log_holds_no_password(server, curl, folder):
    password = PASSWORDS["ann"]
    curl(f"{server.url}/sru/licensed?query=logged", "-u", f"ann:{password}")
    curl(f"{server.url}/sru/licensed?query=logged", "-u", f"{password}:ann")
    curl(f"{server.url}/sru?query=logged&x-username=ann", "-G", "--data-urlencode", f"x-password={password}")
    zoomsh(f"{server.z3950}/licensed", "search logged", user="ann", password=password)
    text = (folder / "requests.jsonl").read_text()
    assert "secret" not in text and "guess" not in text
    searches = [each for each in map(json.loads, text.splitlines()) if "logged" in each.get("query", "")]
    assert [(each["protocol"], each["user"], each["collections"], each["hits"]) for each in searches] == [
        ("sru", "ann@staff", ["licensed"], 0),
        ("sru", "ann@staff", ["licensed", "open"], 0),
        ("z3950", "ann@staff", ["licensed"], 0),
    ]
