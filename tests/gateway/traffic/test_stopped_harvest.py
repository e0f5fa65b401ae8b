import asyncio
import socket

from gateway.server import serving
from tests.repositories import Repository, site_of, titles


async def test_a_scheduled_harvest_goes_on_after_a_stop(store, aiohttp_server):
    repository = await Repository().fill(9).start(aiohttp_server)
    answering = asyncio.Event()

    async def hold_the_last_page(request, number, body):
        if number == 3:
            await answering.wait()

    async def serve_until(count):
        site = site_of(store, mirror={"url": repository.url})
        async with (
            serving(site, *(socket.create_server(("127.0.0.1", 0)) for _ in range(2))),
            asyncio.timeout(60),
        ):
            while not store.collection_row("mirror") or len(titles(store)) < count:
                await asyncio.sleep(0.02)

    repository.fault = hold_the_last_page
    await serve_until(6)
    answering.set()
    await serve_until(9)
    assert titles(store) == repository.titles
    assert sum("resumptionToken" not in each for each in repository.lists) == 1
