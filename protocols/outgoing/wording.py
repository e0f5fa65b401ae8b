"""Messages that repeat what a target has said."""

import re
from collections.abc import Iterable

# A shorter secret is hidden only as a whole word, or it would show by the words that it spoils.
_DISTINCTIVE = 6


def refusal_text(target: str, said: object, secrets: Iterable[str]) -> str:
    """With the target's name, and without any credentials that the target has echoed."""
    text = str(said)
    for secret in filter(None, secrets):
        pattern = re.escape(secret)
        text = re.sub(pattern if len(secret) >= _DISTINCTIVE else rf"(?<!\w){pattern}(?!\w)", "***", text)
    return f"{target}: {text}"
