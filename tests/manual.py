"""The examples in the manual's pages."""

import re
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[1]


def blocks(page, language):
    """`page` is a path, absolute or from the top of the project."""
    return re.findall(rf"```{language}\n(.*?)```", (PROJECT / page).read_text("utf-8"), re.DOTALL)
