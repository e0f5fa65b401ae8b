"""TLS on the ports, and the files that a server needs at its start."""

import asyncio
import socket
import ssl
import subprocess
from contextlib import asynccontextmanager
from datetime import datetime

import pytest
import trustme

from gateway.config import ConfigError
from gateway.server import serving
from protocols.z3950 import messages as m
from tests.guards import guarded_site
from tests.outside import program
from tests.protocols.z3950.client import Client, init_request
from tests.stores import made_up, put

AUTHORITY = trustme.CA()
SERVER = '[server]\ncertificate = "server.pem"\n'
SAFE = '[collections.safe]\nallow = "keys"\n[gatekeepers.keys]\ntype = "certificate"\ntrusted = "keys.pem"\n'


@pytest.fixture
def z3950_port(store, tmp_path):
    put(store, made_up("safe:1", "Roads"))
    AUTHORITY.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")

    @asynccontextmanager
    async def serve(more):
        with socket.create_server(("127.0.0.1", 0)) as http, socket.create_server(("127.0.0.1", 0)) as z3950:
            async with serving(guarded_site(store, tmp_path, more), http, z3950):
                yield z3950.getsockname()[1]

    return serve


async def hits(port, *holder, tls=True):
    """None if the connection is ended."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    AUTHORITY.configure_trust(context)
    if holder:
        context.load_cert_chain(*holder)
    client = Client(*await asyncio.open_connection("127.0.0.1", port, ssl=context if tls else None))
    try:
        if await client.ask(init_request()) is None:
            return None
        found = await client.search()
        assert (await client.ask(m.Close(m.CloseReason.FINISHED))).reason == m.CloseReason.FINISHED
        assert await client.receive() is None
        return found.hits
    except OSError:
        return None
    finally:
        client.writer.transport.abort()


async def test_a_holders_own_certificate_opens_the_collection_over_z3950(z3950_port, tmp_path):
    for name in ("keys", "copied-name"):
        made = ["req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=Desk"]
        command = [program("openssl"), *made, "-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    async with z3950_port(SERVER + SAFE) as port:
        assert await hits(port, tmp_path / "keys.pem", tmp_path / "keys.key") == 1
        assert await hits(port, tmp_path / "copied-name.pem", tmp_path / "copied-name.key") is None
        assert await hits(port) == await hits(port, tls=False) == 0


async def test_names_dates_and_an_authority_that_is_no_root(z3950_port, tmp_path):
    issuer = AUTHORITY.create_child_ca()
    issuer.cert_pem.write_to_path(tmp_path / "keys.pem")
    expired = {"not_after": datetime.fromisoformat("2001-01-01")}
    async with z3950_port(SERVER + "require_tls = true\n" + SAFE + 'names = ["Desk"]') as port:
        for name, dates, expected in (("Desk", {}, 1), ("Other", {}, 0), ("Desk", expired, None)):
            holder = issuer.issue_cert("reader.example.org", common_name=name, **dates)
            holder.private_key_and_cert_chain_pem.write_to_path(tmp_path / "holder.pem")
            assert await hits(port, tmp_path / "holder.pem") == expected
        assert await hits(port, tls=False) is None


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (SAFE, "gatekeepers.keys needs TLS"),
        (SERVER + SAFE, "gatekeepers.keys: .*keys.pem: No such file"),
        (SERVER + SAFE.replace("keys.pem", "gateway.toml"), "holds no certificate"),
        (SERVER + 'key = "gone.key"', "gone.key: No such file"),
        (SERVER + 'key = "other.key"', "not the certificate's"),
        ('[server]\ncertificate = "gateway.toml"', "in PEM"),
        ('[server]\nrequest_log = "gone/log"', "server.request_log: .*No such file"),
        ('[gatekeepers.a]\ntype = "password"\nfile = "gateway.toml"', "gatekeepers.a: .*line 2"),
    ],
    ids=range(8),
)
async def test_a_faulty_file_stops_start_up(z3950_port, tmp_path, more, message):
    trustme.CA().private_key_pem.write_to_path(tmp_path / "other.key")
    with pytest.raises(ConfigError, match=message):
        async with z3950_port(more):
            pass


async def test_a_rule_for_a_misspelt_collection_is_pointed_out(z3950_port, caplog):
    async with z3950_port('[collections.saef]\nallow = "staff"'):
        assert "nothing is loaded under that name; did you mean 'safe'?" in caplog.text
