"""A site of its own, with the whole gateway under /maps/. Its one argument is the port."""

import logging
import sys

from aiohttp import web

import gateway

app = web.Application()
library = gateway.mount(app, "/maps", data="adl-data")


async def home(request: web.Request) -> web.Response:
    newest = await library.search(collections="sheets", rank="date", limit=1)
    titles = "".join(f"The newest is {record.title}.\n" for record in newest)
    return web.Response(text=f"We have {newest.total} sheets; search them at /maps/.\n{titles}")


app.router.add_get("/", home)

if __name__ == "__main__":
    logging.basicConfig()
    web.run_app(app, host="127.0.0.1", port=int(sys.argv[1]) if sys.argv[1:] else 8080)
