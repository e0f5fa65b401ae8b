"""The keys of a collection of type `sql`."""

from pathlib import Path
from typing import Self

from msgspec import structs
from sqlalchemy import URL

from core.collection import Collection
from core.errors import BadValue, GatewayError
from core.findings import Finding, Severity
from core.limits import Count, Seconds
from core.sql.driver.collection import SqlCollection
from core.sql.driver.database import Database, DatabaseDown
from core.sql.driver.mapping import BadMapping, SqlMapping, mapping_from, under
from core.sql.driver.urls import database_url, open_database
from core.sql.driver.verification import verify
from gateway.collection_settings import CollectionSettings, Probed, Surroundings
from gateway.config import ConfigError, toml_tables
from gateway.databases.cells import source_of
from gateway.databases.drafting import drafted

_SCHEMES = ("sqlite", "postgresql", "postgres")
_PROBE_SECONDS = 30


class SqlSettings(CollectionSettings, frozen=True, kw_only=True):
    """Its `mapping` says where the buckets are in the database. It is not a crosswalk."""

    url: str
    # For each statement.
    timeout: Seconds = 30
    # The most items that one search may test here, where the database cannot decide.
    most_checked: Count = 50_000

    def __post_init__(self) -> None:
        database_url(self.url)
        if not self.mapping:
            raise BadValue("the key 'mapping' is missing; `adl-gateway probe URL` drafts a mapping file")

    def __repr__(self) -> str:
        return f"SqlSettings(url={_without_password(database_url(self.url))!r}, mapping={self.mapping!r})"

    def located(self, folder: Path) -> Self:
        url = database_url(self.url)
        if url.drivername != "sqlite":
            return super().located(folder)
        path = (folder / (url.database or "")).absolute()
        return structs.replace(super().located(folder), url=url.set(database=str(path)).render_as_string())

    def open(self, name: str, surroundings: Surroundings) -> Collection:
        collection = SqlCollection(self._database(name), self._mapping(), source_of, self.most_checked)
        collection.about = self.about
        return collection

    async def findings(self, name: str) -> list[Finding]:
        try:
            mapping, database = self._mapping(), self._database(name)
            try:
                return await verify(database, mapping)
            finally:
                await database.close()
        except GatewayError as error:
            return [Finding(name, Severity.FAULT, _in_full(error))]

    @classmethod
    async def probe(cls, url: str, surroundings: Surroundings) -> Probed | None:
        if url.strip().partition(":")[0].partition("+")[0].lower() not in _SCHEMES:
            return None
        address = database_url(url)
        database = open_database("the address", address, _PROBE_SECONDS)
        try:
            findings, mapping = await database.run(lambda session: drafted(database, session))
        except DatabaseDown as error:
            raise GatewayError(_in_full(error)) from None
        finally:
            await database.close()
        if address.password or "password" in address.query:
            findings.append(("Password", "left out of the url; add it, or put it in PGPASSWORD or ~/.pgpass"))
        return Probed(findings, {"url": _without_password(address), "mapping": "mapping.toml"}, mapping)

    def _database(self, name: str) -> Database:
        return open_database(name, database_url(self.url), self.timeout)

    def _mapping(self) -> SqlMapping:
        with under(self.mapping):
            try:
                path = Path(self.mapping)
                return mapping_from(toml_tables(path, path.read_bytes()))
            except OSError as error:
                raise BadMapping(error.strerror or str(error)) from error
            except (ConfigError, RecursionError) as error:
                raise BadMapping(str(error)) from error


def _in_full(error: GatewayError) -> str:
    return f"the database cannot be read: {error.reason}" if isinstance(error, DatabaseDown) else str(error)


def _without_password(url: URL) -> str:
    query = url.difference_update_query(["password", "sslpassword"]).query
    kind = url.get_backend_name()
    return URL.create(kind, url.username, None, url.host, url.port, url.database, query).render_as_string()
