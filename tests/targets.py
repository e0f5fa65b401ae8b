"""Clients of Z39.50 and SRU targets, set up as a configuration file would."""

from contextlib import asynccontextmanager

import msgspec

from core.library import Identity
from core.limits import Limits
from core.query import TextConstraint
from core.search import Search
from gateway.collection_settings import Surroundings
from gateway.remote.sru import SruTargetSettings
from gateway.remote.z3950 import Z3950TargetSettings

SURROUNDINGS = Surroundings("tests", Identity(), Limits(record_bytes=1_000_000))


def settings_of(url, **keys):
    kind = SruTargetSettings if url.startswith("http") else Z3950TargetSettings
    return msgspec.convert({"url": url, **keys}, kind)


@asynccontextmanager
async def target_at(url, **keys):
    target = settings_of(url, **keys).target("union", SURROUNDINGS)
    try:
        await target.prepare()
        yield target
    finally:
        await target.close()


def title(text, **others):
    return TextConstraint(bucket="titles", text=text, **others)


async def all_records(cursor):
    found = []
    while page := await cursor.records(len(found), 100):
        found += page
    return found


async def ids(target, query, sort=()):
    return [each.local_id for each in await all_records(await target.search(Search(query, sort=sort)))]
