import gzip

from aiohttp import web

from protocols.http_client import HttpClient


async def test_long_headers_and_many_gzip_members_are_read(aiohttp_server):
    parts = [b"%d," % number for number in range(20_000)] + [bytes(range(256)) * 100]
    packed = b"".join(gzip.compress(each, 0) for each in parts)

    async def answer(request):
        return web.Response(body=packed + b"\n", headers={"Content-Security-Policy": "a" * 20_000})

    application = web.Application()
    application.router.add_get("/", answer)
    server, client = await aiohttp_server(application), HttpClient(seconds=120)
    try:
        assert (await client.get(str(server.make_url("/")))).body == b"".join(parts)
    finally:
        await client.close()
