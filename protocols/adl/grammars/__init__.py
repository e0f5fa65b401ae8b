"""The DTDs in this folder are served under `/adl/grammars/`, each named for its document's root."""

import re
from functools import cache
from importlib.resources import files

_PART = re.compile(r'<!ENTITY % ([\w-]+) SYSTEM "([\w/.-]+)">\s*%\1;')


@cache
def grammar_names() -> list[str]:
    return sorted(each.name for each in files(__name__).iterdir() if each.name.endswith(".dtd"))


@cache
def grammar(name: str) -> str:
    """With its parts written out, so that a client needs this one file."""
    return _PART.sub(lambda part: _text(part[2]).strip() + "\n", _text(name))


def _text(path: str) -> str:
    return files(__name__).joinpath(*path.split("/")).read_text("utf-8")
