"""Messages that repeat what a target has said."""

import re
from collections.abc import Iterable

# A shorter secret is hidden only as a whole word, or it would show by the words that it spoils.
_DISTINCTIVE = 6


def without_secrets(said: object, secrets: Iterable[str]) -> str:
    """A target may echo the credentials that it refuses."""
    text = str(said)
    for secret in filter(None, secrets):
        pattern = re.escape(secret)
        text = re.sub(pattern if len(secret) >= _DISTINCTIVE else rf"(?<!\w){pattern}(?!\w)", "***", text)
    return text
