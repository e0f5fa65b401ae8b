"""`adl-gateway check`."""

import asyncio
from collections.abc import Callable, Iterator

import msgspec
import typer

from core.errors import GatewayError, StorageError
from core.findings import Finding, Severity
from gateway import keeping
from gateway.cli import options
from gateway.cli.output import TerminalProgress, print_json, print_table, progress_bar
from gateway.config import Config, read_config
from gateway.site import DEFAULT_DATA, has_library, is_database_url, open_site


def check(
    data: options.Data = DEFAULT_DATA, config: options.ConfigFile = None, as_json: options.Json = False
) -> None:
    """Verify the stored records and their index, gatekeepers' files, TLS, and sql collections' mappings."""
    settings = read_config(config)
    findings = [finding for run in _CHECKS for finding in run(data, settings)]
    faults = sum(each.severity is Severity.FAULT for each in findings)
    if as_json:
        print_json({"faults": faults, "findings": msgspec.to_builtins(findings)})
    else:
        print_table((each.severity, each.subject, each.message) for each in findings)
        print(f"{faults} {'fault' if faults == 1 else 'faults'}")
    if faults:
        raise typer.Exit(1)


def _store(data: str, config: Config) -> Iterator[Finding]:
    with progress_bar() as bar:
        progress = TerminalProgress(bar, "verifying", None)
        findings = list(keeping.verify(data, config, lambda count: progress.advance(records=count)))
    yield from findings or _absence(data, config)


def _absence(data: str, config: Config) -> Iterator[Finding]:
    """A mistyped folder must not pass for a sound backup. A new site has no library yet."""
    # Imported here because other commands need the driver only if a collection does.
    from gateway.databases.settings import SqlSettings

    if any(isinstance(each, SqlSettings) for each in config.collections.values()):
        return
    if data == DEFAULT_DATA:
        yield Finding("library", Severity.NOTE, f"there is none in {data} yet")
    else:
        place = "that database" if is_database_url(data) else data
        yield Finding("library", Severity.FAULT, f"there is none in {place}; is --data right?")


def _guards(data: str, config: Config) -> Iterator[Finding]:
    """What `serve` would refuse to start with."""
    # Imported here because it brings in the HTTP server.
    from gateway import guarding

    for subject, is_used, verify in (
        ("gatekeepers", config.gatekeepers, guarding.check_gatekeepers),
        ("TLS", config.server.certificate, guarding.tls_of),
    ):
        try:
            verify(config)
        except GatewayError as error:
            yield Finding(subject, Severity.FAULT, str(error))
        else:
            if is_used:
                yield Finding(subject, Severity.NOTE, "ready")


def _databases(data: str, config: Config) -> Iterator[Finding]:
    # Imported here because other commands need the driver only if a collection does.
    from gateway.databases.settings import SqlSettings

    for name, settings in config.collections.items():
        if isinstance(settings, SqlSettings):
            yield from asyncio.run(settings.findings(name))
            if _is_stored(name, data):
                yield Finding(name, Severity.FAULT, "the library has a stored collection of the same name")


def _is_stored(name: str, data: str) -> bool:
    if not has_library(data):
        return False
    try:
        with open_site(data, Config()) as site:
            return site.library.is_taken(name)
    except StorageError:
        # There is no library yet, or its fault has been reported.
        return False


# Each is given --data and the configuration.
_CHECKS: list[Callable[[str, Config], Iterator[Finding]]] = [_store, _guards, _databases]
