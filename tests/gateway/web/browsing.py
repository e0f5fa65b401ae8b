"""Pages as a client without scripts reads them."""

from lxml import html

from gateway.applications import http_application
from tests.guards import guarded_site

OWN = {"Sec-Fetch-Site": "same-origin"}


async def client_of(aiohttp_client, store, folder, more=""):
    site = guarded_site(store, folder, more)
    await site.library.refresh()
    return await aiohttp_client(http_application(site, 2100))


async def read(client, address, status=200, **options):
    reply = await client.get(address, **options)
    assert reply.status == status, await reply.text()
    return html.fromstring(await reply.text())


def texts(page, path):
    return [" ".join(each.text_content().split()) for each in page.xpath(path)]


def titles(page):
    return texts(page, "//li[@class='card']/div/*[1]")


def tally(page):
    return texts(page, "//*[@id='tally']")[0]
