import pytest

from tests.databases import collection_over, execute, new_database


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    return new_database(request.param, tmp_path)


@pytest.fixture
async def publish():
    """A collection over the table `t`, with a bucket entry for each further argument."""
    opened = []

    def make(url, script, *entries, items=None, links=(), rows=(), **options):
        execute(url, script, t=rows)
        mapping = {"items": {"table": "t", "id": "id", **(items or {})}, "buckets": entries, "links": links}
        opened.append(collection_over(url, mapping, **options))
        return opened[-1]

    yield make
    for each in opened:
        await each.close()
