"""JSON parsing that forgives what scripts commonly write, and paths into what was parsed."""

import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from crosswalks.records import BrokenRecord

JsonObject = dict[str, Any]

_STRING_OR_LAST_COMMA = re.compile(r'("(?>[^"\\]++|\\.)*+")|,(?=\s*[\]}])', re.DOTALL)


def parse_json(data: bytes) -> Any:
    """Also takes NaN, line breaks inside strings, half a surrogate pair and a comma after the last member."""
    try:
        try:
            return msgspec.json.decode(data)
        except msgspec.DecodeError:
            text = _STRING_OR_LAST_COMMA.sub(r"\1", data.decode("utf-8", "replace"))
            loose = json.loads(text, strict=False, parse_constant=lambda name: None)
            return json.loads(json.dumps(loose, ensure_ascii=False).encode("utf-8", "replace"))
    except RecursionError:
        raise BrokenRecord("the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        near = " ".join(error.doc[max(error.pos - 20, 0) : error.pos + 20].split())
        raise BrokenRecord(f"the JSON is not valid: {error.msg.removesuffix(' at')}, near {near!r}") from None
    except ValueError as error:
        raise BrokenRecord(f"the JSON is not valid: {error}") from None


def strict_json(data: bytes) -> bytes:
    """A source record on one line, as JSON that any parser takes."""
    try:
        return msgspec.json.format(data, indent=-1)
    except msgspec.DecodeError:
        return msgspec.json.encode(parse_json(data))


def texts_in(value: object) -> Iterator[str]:
    """A member's values as text, whether it holds one or a list, and strings or numbers."""
    if isinstance(value, str):
        if value:
            yield value
    elif isinstance(value, list):
        for each in value:
            yield from texts_in(each)
    elif isinstance(value, bool):
        yield "true" if value else "false"
    elif isinstance(value, int | float):
        yield str(value).removesuffix(".0")
