"""An item as named lists of texts, under names that `columns` reads back."""

from core.buckets import Bucket
from core.dates import DateRange
from core.identifiers import Identifier
from core.items import Item
from core.values import LinkKind, Quantity, Relationship, Role
from core.vocabularies import Term
from crosswalks.converts import PART_OF
from crosswalks.shapes import decimal


def parent_ids(item: Item) -> list[str]:
    relations = item.data(Bucket.RELATIONS, Relationship)
    return [each.target.removeprefix(":") for each in relations if each.relation == PART_OF]


def iso_text(dates: DateRange) -> str:
    """A bare `-1500` could be a range with no beginning, and `0000` no date, so they go as ranges."""
    return f"{dates}/{dates}" if dates.begin == dates.end and dates.first_day < 1 else str(dates)


def flat(item: Item) -> dict[str, list[str]]:
    """Everything but the id and the footprints, which each format has its own place for."""
    title = item.title
    series = item.data(Bucket.TITLES, str, Role.SERIES)
    places = item.data(Bucket.ASSIGNED_TERMS, str, Role.PLACE)
    published = item.data(Bucket.DATES, DateRange, Role.PUBLISHED)
    content = item.data(Bucket.DATES, DateRange, Role.CONTENT)
    abstracts = item.data(Bucket.SUBJECT_TEXT, str, Role.ABSTRACT)
    rights = item.data(Bucket.SUBJECT_TEXT, str, Role.RIGHTS)
    told, not_other, placed = {*abstracts, *rights}, {title, *series}, set(places)
    only_published = set(published) - set(content)
    return {
        "title": [title] if title else [],
        "other_titles": [each for each in item.data(Bucket.TITLES, str) if each not in not_other],
        "series": series,
        "creators": item.data(Bucket.ORIGINATORS, str, *Role.AUTHORS, ""),
        "publishers": item.data(Bucket.ORIGINATORS, str, Role.PUBLISHER),
        "dates": [iso_text(each) for each in item.dates if each not in only_published],
        "published": [iso_text(each) for each in published],
        "subjects": [each for each in item.data(Bucket.ASSIGNED_TERMS, str) if each not in placed],
        "places": places,
        "types": [term.text for term in item.data(Bucket.TYPES, Term)],
        "formats": [term.text for term in item.data(Bucket.FORMATS, Term)],
        "feature_types": [term.text for term in item.data(Bucket.FEATURE_TYPES, Term)],
        "abstract": [" ".join(abstracts)] if abstracts else [],
        "notes": [each for each in item.data(Bucket.SUBJECT_TEXT, str) if each not in told],
        "scale": [f"1:{decimal(round(each.number))}" for each in item.data(Bucket.SCALE, Quantity)],
        "languages": [each.text for each in item.data(Bucket.LANGUAGES, Identifier)],
        "other_identifiers": [
            each.text for each in item.data(Bucket.IDENTIFIERS, Identifier) if each.text != item.local_id
        ],
        "part_of": parent_ids(item),
        "rights": rights,
        **{
            "url" if kind is LinkKind.PAGE else str(kind): [
                link.url for link in item.links if link.kind == kind
            ]
            for kind in LinkKind
        },
    }
