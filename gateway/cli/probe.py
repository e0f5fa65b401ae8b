"""`adl-gateway probe`."""

import asyncio
import os
import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from core.errors import BadValue, GatewayError
from gateway.cli import options
from gateway.cli.output import (
    one_line,
    print_json,
    print_table,
    say,
)
from gateway.config import Config, read_config
from gateway.harvesting.addresses import Address
from gateway.remote.live import shown_address

_SHOWN_SETS = 20
_EXAMPLES = "https://example.org/oai or z3950://example.org:210/Default"


def probe(
    url: Annotated[str, typer.Argument(help="The address of a repository, a target, a peer or a database.")],
    set_spec: Annotated[
        str, typer.Option("--set", metavar="SPEC", help="Take the sample from this set.")
    ] = "",
    prefix: options.Prefix = "",
    mapping: options.Mapping = None,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Say what is at an address and what it offers, and print a configuration for it."""
    from gateway.remote.probing import OAI, configuration, probe_as, types_to_try
    from protocols.http_exchange import Unreachable

    settings = read_config(config)
    # Otherwise `maps.db` would be looked up as a host.
    if os.path.isfile(url):  # noqa: PTH113 (Path raises for a very long address)
        url = f"sqlite:///{url}"
    kinds = [OAI] if set_spec or prefix else types_to_try(url)
    with options.as_wrong_use():
        if OAI in kinds:
            pasted = Address.parse(url).arguments
            set_spec = set_spec or pasted.get("set", "")
        elif not kinds or not re.search(r"[:/.]", url):
            raise BadValue(f"{shown_address(url)!r} is not an address, such as {_EXAMPLES}")
    text = options.read_options(settings, "", "", mapping).mapping
    reasons = []
    for kind in kinds:
        try:
            if kind == OAI:
                found = _repository(settings, url, set_spec, prefix, text)
                table = {"url": found["url"], "prefix": found["prefix"]} | (
                    {"set": set_spec} if set_spec else {}
                )
                table |= {"mapping": mapping} if mapping else {}
            elif probed := asyncio.run(probe_as(kind, url, settings)):
                found = {"findings": [list(each) for each in probed.findings], "mapping": probed.mapping}
                table = probed.table
            else:
                continue
        except GatewayError as error:
            if isinstance(error.__cause__, Unreachable):
                raise
            reasons.append(f"{error} (as {kind})" if len(kinds) > 1 else str(error))
            continue
        _show({"type": kind, **found, "configuration": configuration(kind, table, url)}, table, as_json)
        return
    nothing = f"nothing at {shown_address(url)} answers as {' or '.join(kinds)}"
    message = "; ".join([*reasons, nothing] if len(reasons) < len(kinds) else reasons)
    raise GatewayError(message if shown_address(url) in message else f"{shown_address(url)}: {message}")


def _repository(settings: Config, url: str, set_spec: str, prefix: str, mapping: str) -> dict[str, Any]:
    from gateway.harvesting import probing

    return asyncio.run(probing.probe(settings, Address.parse(url), set_spec, prefix, mapping, say))


def _show(found: dict[str, Any], table: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    if "findings" in found:
        print_table(found["findings"])
    else:
        _print_probe(found)
    if found.get("mapping"):
        print(f"\n# Save this as {table['mapping']}, beside the configuration:\n{found['mapping'].rstrip()}")
    print(f"\n# For gateway.toml:\n{found['configuration']}", end="")


def _print_probe(found: dict[str, Any]) -> None:
    sample, sets = found["sample"], found["sets"]
    print_table(
        [
            ("Repository", found["name"]),
            ("Address", found["url"]),
            ("Contact", found["admin_email"]),
            ("Earliest", found["earliest_datestamp"]),
            ("Granularity", found["granularity"]),
            ("Deletions", found["deleted_record"]),
            ("Records", "not stated" if found["records"] is None else f"{found['records']:,}"),
        ]
    )
    _section(
        "Formats",
        [
            (
                each["prefix"],
                f"read as {each['read_as']}" if each["read_as"] else "needs a mapping file",
                "<- harvest takes this" if each["prefix"] == found["prefix"] else "",
            )
            for each in found["formats"]
        ],
    )
    _section(
        f"Sets: {len(sets):,}{'' if found['sets_are_complete'] else ' or more'}"
        + ("; --json lists them" if len(sets) > _SHOWN_SETS else ""),
        [(each["spec"], each["name"]) for each in sets[:_SHOWN_SETS]],
    )
    _section(
        f"Sample in {found['prefix']}: {sample['mapped']} mapped, {len(sample['skipped'])} skipped, "
        f"{sample['with_footprint']} with a footprint",
        [(bucket, f"{count} of {sample['mapped']}") for bucket, count in sample["buckets"].items()],
    )
    for heading, rows in (
        ("Examples", [(each["id"], each["title"][:80]) for each in sample["examples"]]),
        ("Warnings", [(f"{count} ×", kind) for kind, count in sample["warnings"].items()]),
        ("Skipped", [(reason,) for reason in sample["skipped"][:5]]),
    ):
        if rows:
            _section(heading, rows)


def _section(heading: str, rows: Sequence[Sequence[str]]) -> None:
    print(f"\n{one_line(heading)}")
    print_table(("", *row) for row in rows)
