"""`adl-gateway probe`."""

import asyncio
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from gateway.cli import options
from gateway.cli.output import (
    one_line,
    print_json,
    print_table,
    say,
)
from gateway.config import read_config
from gateway.harvesting.addresses import Address

_SHOWN_SETS = 20


def probe(
    url: Annotated[str, typer.Argument(help="The address of an OAI-PMH repository.")],
    set_spec: Annotated[
        str, typer.Option("--set", metavar="SPEC", help="Take the sample from this set.")
    ] = "",
    prefix: options.Prefix = "",
    mapping: options.Mapping = None,
    config: options.ConfigFile = None,
    as_json: options.Json = False,
) -> None:
    """Say what a repository offers, and how a sample of its records would map."""
    from gateway.harvesting import probing

    with options.as_wrong_use():
        address = Address.parse(url)
    settings = read_config(config)
    text = options.read_options(settings, "", "", mapping).mapping
    found = asyncio.run(probing.probe(settings, address, set_spec, prefix, text, say))
    if as_json:
        print_json(found)
    else:
        _print_probe(found)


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
