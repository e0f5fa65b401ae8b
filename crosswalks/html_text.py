"""Text that was written for HTML."""

import html
import re

# `html.unescape` fails on a number of thousands of digits.
_ENDLESS_REFERENCE = re.compile(r"&#[0-9]{100,};?")


def html_unescaped(text: str) -> str:
    return html.unescape(_ENDLESS_REFERENCE.sub("\ufffd", text))
