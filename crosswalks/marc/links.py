"""Browse images and access points from 856."""

import re
from functools import lru_cache

from core.values import Link, LinkKind
from crosswalks.marc.record import values_of
from crosswalks.rules import Draft

_ADDRESS = re.compile(r"(?:https?|ftps?|sftp)://\S", re.IGNORECASE)
_find_addresses = re.compile("\x1fu([^\x1f]*)").findall
_find_remarks = re.compile("\x1f([3qyz])([^\x1f]*)").findall
_THUMBNAIL = re.compile(r"thumb(?:nail|s?[/._])|browse (?:graphic|image)|cover image|preview image")
_SERVICES = r"(?:w[mfc]s|wmts|iiif|mapserver|featureserver|imageserver)\b"
# The first is much the quicker to fail.
_SERVICE_SIGN, _SERVICE = re.compile(_SERVICES), re.compile(f"[^a-z]{_SERVICES}")
_BY_EXTENSION = dict.fromkeys(("jpg", "jpeg", "png", "gif", "webp"), LinkKind.IMAGE) | dict.fromkeys(
    (
        "pdf",
        "zip",
        "gz",
        "tgz",
        "tif",
        "tiff",
        "jp2",
        "sid",
        "kml",
        "kmz",
        "csv",
        "xls",
        "xlsx",
        "gpkg",
        "e00",
    ),
    LinkKind.DOWNLOAD,
)
# How a record made here says what kind a link is, in $3.
LABELS = {
    LinkKind.THUMBNAIL: "Thumbnail",
    LinkKind.IMAGE: "Image",
    LinkKind.DOWNLOAD: "Download",
    LinkKind.SERVICE: "Web service",
}
_BY_LABEL = {label: kind for kind, label in LABELS.items()}


def _kind(address: str, label: str, media_type: str) -> LinkKind:
    """The arguments are in lower case."""
    if "thumb" in address and _THUMBNAIL.search(address):
        return LinkKind.THUMBNAIL
    if _SERVICE_SIGN.search(both := f"{address} {media_type}") and _SERVICE.search(both):
        return LinkKind.SERVICE
    if kind := _BY_EXTENSION.get(address.partition("?")[0].rpartition(".")[2]):
        return kind
    if media_type:
        return _BY_EXTENSION.get(media_type.rpartition("/")[2], LinkKind.PAGE)
    return LinkKind.DOWNLOAD if label.startswith("download") else LinkKind.PAGE


@lru_cache(maxsize=1_024)
def _said_of_link(remarks: tuple[tuple[str, str], ...]) -> tuple[LinkKind | None, str, str, str]:
    """Its kind if the words decide it, its title, all the words in lower case, and its media type."""
    # The first of each code.
    first = dict(remarks[::-1])
    part, note = first.get("3", ""), first.get("z", "")
    words = "" if part in _BY_LABEL else part
    title = " ".join((first.get("y") or words or note).split()).rstrip(" :")
    label = f"{part} {title} {note}".lower().strip()
    kind = _BY_LABEL.get(part) or (LinkKind.THUMBNAIL if _THUMBNAIL.search(label) else None)
    return kind, title, label, first.get("q", "").strip()


def add_links(text: str, draft: Draft) -> None:
    if not (addresses := _find_addresses(text)):
        addresses = [value for value in values_of(text, "az") if _ADDRESS.match(value.strip())]
    kind, title, label, media_type = _said_of_link(tuple(_find_remarks(text)))
    for address in map(str.strip, addresses):
        if address.startswith("www."):
            address = f"http://{address}"
        if _ADDRESS.match(address):
            found = kind or _kind(address.lower(), label, media_type.lower())
            draft.links.append(Link(found, address, "" if title == address else title, media_type))
        elif address and not address.lower().startswith(("mailto:", "urn:", "telnet:")):
            draft.warn("a link that is not a web or FTP address was left out", "marc:856", address)
