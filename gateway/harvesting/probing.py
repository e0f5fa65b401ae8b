"""What a repository offers, and how a sample of its records would map. Nothing is stored."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from core.errors import GatewayError
from gateway.config import Config
from gateway.harvesting import choosing
from gateway.harvesting.addresses import Address
from gateway.harvesting.entries import EntryReader
from protocols.credentials import Credentials
from protocols.oai.client import Repository
from protocols.oai.transport import Transport

_SET_PAGES = 3
_EXAMPLES = 5


async def probe(
    config: Config, address: Address, set_spec: str, prefix: str, mapping: str, tell: Callable[[str], None]
) -> dict[str, Any]:
    async with Transport(config.oai.harvest, config.library.admin_email) as transport:
        credentials = Credentials(address.user, address.password) if address.user else None
        repository = Repository(transport, address.url, credentials, tell)
        set_spec = set_spec or address.arguments.get("set", "")
        arguments = {"set": set_spec} if set_spec else {}
        read = EntryReader(address.url, mapping, config.limits)
        try:
            identification = await repository.identify()
            offered = await repository.formats()
            prefix = prefix or address.arguments.get("metadataprefix", "")
            prefix = prefix or await choosing.richest(repository, offered, arguments, read, mapping)
            sample = await choosing.take_sample(repository, prefix, arguments, read, mapping)
        except GatewayError as error:
            raise GatewayError(f"{address.url}: {error}", address.url) from error
        try:
            sets, all_sets = await repository.sets(_SET_PAGES, retries=1)
        except GatewayError as error:
            tell(f"its sets cannot be listed: {error}")
            sets, all_sets = {}, False
    return {
        "url": address.url,
        **identification._asdict(),
        "formats": [
            {"prefix": each.prefix, "namespace": each.namespace, "read_as": choosing.format_named(each)}
            for each in offered
        ],
        "sets": [{"spec": spec, "name": name} for spec, name in sets.items()],
        "sets_are_complete": all_sets,
        "prefix": prefix,
        "records": sample.size,
        "sample": _summary(sample),
    }


def _summary(sample: choosing.Sample) -> dict[str, Any]:
    items = [each.as_item("") for each in sample.records]
    return {
        "mapped": len(items),
        "with_footprint": sum(bool(item.footprints) for item in items),
        "buckets": dict(
            Counter(
                bucket for item in items for bucket in sorted({v.bucket for v in item.values})
            ).most_common()
        ),
        "skipped": [f"{each.local_id or each.where}: {each.reason}" for each in sample.skipped],
        "warnings": dict(Counter(notice.kind for each in sample.records for notice in each.notices)),
        "examples": [{"id": item.local_id, "title": item.title} for item in items[:_EXAMPLES]],
    }
