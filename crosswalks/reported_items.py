"""Items of another gateway, which sends its bucket report and, if it may, the record behind it."""

from collections.abc import Sequence

from core.errors import GatewayError
from core.items import Item
from core.values import Description, Link
from crosswalks.arrivals import Arrival, Arrivals


class ReportedItems:
    """With `own_mapping`, `arrivals` has a mapping file, whose reading of a record outranks the report."""

    def __init__(self, arrivals: Arrivals, plain: Arrivals, own_mapping: bool) -> None:
        self.arrivals = arrivals
        self._plain = plain
        self.own_mapping = own_mapping

    def item(
        self, local_id: str, report: bytes, links: Sequence[Link], original: Arrival | None
    ) -> Item | GatewayError:
        """The report says what was searched, by a mapping that may be known only there."""
        record = original and self.arrivals.item(original._replace(local_id=local_id, is_stored=True))
        if isinstance(record, Item) and self.own_mapping:
            return record
        reported = self._plain.item(Arrival(report, "adl_buckets", local_id=local_id))
        if isinstance(reported, GatewayError):
            return reported
        if not isinstance(record, Item):
            record = reported
        # A report leaves out what cannot be searched, and how a title files.
        fuller = {(each.bucket, each.field, each.data): each for each in record.values if each.searchable}
        values = [fuller.get((each.bucket, each.field, each.data), each) for each in reported.values]
        values += [each for each in record.values if not each.searchable]
        description = Description(values, list(links) or record.links)
        return Item(reported.collection, local_id, record.source, description)
