import pytest

from tests.postgres import cluster
from tests.stores import postgres_store


@pytest.fixture
def url():
    return cluster().new_database(postgis=True)


@pytest.fixture
def store(url):
    opened = postgres_store(url)
    yield opened
    opened.close()


@pytest.fixture
def other_node(store, url):
    opened = postgres_store(url)
    yield opened
    opened.close()
