"""Each user's own space of collection names, so that no refusal tells of somebody else's collection."""

import hashlib
import re

from core.errors import BadValue

PREFIX = "user."
_PLAIN_USER = re.compile(r"(?=.{3,26}$)[a-z0-9-]+@[a-z0-9-]+")
_SHORT_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.\-]{0,31}")


def name_space(user: str) -> str:
    """`user.ann_staff.` for `ann@staff`. A name that a collection's could not carry exactly gets a digest."""
    if _PLAIN_USER.fullmatch(user):
        return f"{PREFIX}{user.replace('@', '_')}."
    digest = hashlib.blake2b(user.encode(errors="surrogatepass"), digest_size=6).hexdigest()
    return f"{PREFIX}{re.sub(r'[^a-z0-9]+', '-', user.lower())[:12]}__{digest}."


def full_name(user: str, written: str) -> str:
    """From the short name, or the full one."""
    space, name = name_space(user), written.strip()
    short = name[len(space) :] if name.lower().startswith(space) else name
    if not _SHORT_NAME.fullmatch(short):
        raise BadValue(
            f"{name[:100]!r} cannot name a personal collection: use up to 32 letters, digits, '-', '_' "
            "or '.', beginning with a letter or digit",
            name,
        )
    return space + short
