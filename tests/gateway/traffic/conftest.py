"""Both ports in this process, over a library whose searches can be held up."""

import asyncio
import socket
import ssl
from contextlib import AsyncExitStack

import pytest
import trustme
from aiohttp import ClientSession

from core.embedded.local_collection import LocalCollection
from gateway.config import read_config
from gateway.server import serving
from gateway.site import site_over
from tests.protocols.z3950.client import Client, init_request
from tests.stores import made_up, put

AUTHORITY = trustme.CA()


class Served:
    def __init__(self, stack, site, ports, close):
        self._stack, self.ports, self.close = stack, ports, close
        self.library, self.workload = site.library, site.library.workload
        self.http = ClientSession(f"http://127.0.0.1:{ports['http']}")

    async def connect(self, port, sending=b"", *, source="127.0.0.1", tls=False):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT) if tls else None
        if context:
            AUTHORITY.configure_trust(context)
        streams = await asyncio.open_connection(
            "127.0.0.1", self.ports[port], local_addr=(source, 0), ssl=context
        )
        # This also keeps the writer, which would close its connection if it were collected.
        self._stack.callback(lambda: streams[1].transport.abort())
        streams[1].write(sending)
        return Client(*streams)

    async def catalogue(self, **options):
        client = await self.connect("z3950", **options)
        assert (await client.ask(init_request())).accepted
        return client

    async def reply(self, client):
        """The status, the head and the body of the next HTTP response."""
        async with asyncio.timeout(30):
            head = (await client.reader.readuntil(b"\r\n\r\n")).decode()
            length = int(head.lower().partition("content-length:")[2].split()[0])
            return int(head.split()[1]), head, (await client.reader.readexactly(length)).decode()


@pytest.fixture
async def serve(store, tmp_path):
    put(store, *(made_up(f"maps:{number}", f"Roads {number}") for number in range(20)))
    AUTHORITY.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    async with AsyncExitStack() as stack:

        async def start(server="", **limits):
            keys = "".join(f"{name} = {value}\n" for name, value in limits.items())
            (tmp_path / "gateway.toml").write_text(f"[limits]\n{keys}[server]\n{server}")
            site = site_over(store, read_config(tmp_path / "gateway.toml"))
            sockets = {name: socket.create_server(("127.0.0.1", 0)) for name in ("http", "z3950")}
            for each in sockets.values():
                # Connections inherit it, so that a few replies fill it.
                each.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8_192)
            ports = {name: each.getsockname()[1] for name, each in sockets.items()}
            served = Served(
                stack, site, ports, await stack.enter_async_context(serving(site, *sockets.values()))
            )
            await stack.enter_async_context(served.http)
            return served

        yield start


@pytest.fixture
def gate(monkeypatch):
    """Searches wait until it is set."""
    opened, search = asyncio.Event(), LocalCollection.search

    async def held(self, wanted):
        await opened.wait()
        return await search(self, wanted)

    monkeypatch.setattr(LocalCollection, "search_now", lambda *_: None)
    monkeypatch.setattr(LocalCollection, "search", held)
    return opened
