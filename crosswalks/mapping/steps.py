"""The named clean-up steps. Each takes a text and gives any number of texts."""

import math
import re
import string
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from core.errors import BadValue
from crosswalks.converts import number
from crosswalks.html_text import html_unescaped
from crosswalks.mapping.spec import BadMapping, one_of, under

Step = Callable[[str], Iterable[str]]

_PLAIN: dict[str, Callable[[str], str]] = {
    "trim": lambda text: " ".join(text.split()),
    "lower": str.lower,
    "upper": str.upper,
    "title-case": string.capwords,
    "trim-punctuation": lambda text: text.strip(" \t\n.,;:/="),
    "strip-brackets": lambda text: re.sub(r"[\[\]]", "", text),
    "strip-html": lambda text: html_unescaped(re.sub(r"</?[A-Za-z][^<>]*>", " ", text)),
}


def _split(separator: str) -> Step:
    if not separator:
        raise BadMapping("the separator is empty")
    return lambda text: text.split(separator)


def _replace(pairs: dict[str, str]) -> Step:
    pattern = re.compile("|".join(map(re.escape, sorted(pairs, key=len, reverse=True))) or "(?!)")
    return lambda text: [pattern.sub(lambda found: pairs[found[0]], text)]


def _map(table: dict[str, str]) -> Step:
    folded = {key.casefold(): value for key, value in table.items()}
    return lambda text: [folded.get(text.casefold(), text)]


def _ignore(texts: list[str]) -> Step:
    return _map(dict.fromkeys(texts, ""))


def _extract(expression: str) -> Step:
    try:
        pattern = re.compile(expression)
    except (re.error, ValueError, OverflowError, RecursionError) as error:
        raise BadMapping(f"{expression!r} is not a regular expression: {error}") from None
    return lambda text: [found[min(pattern.groups, 1)] or "" for found in pattern.finditer(text)]


def _date(layout: str) -> Step:
    if "%Y" not in layout:
        raise BadMapping(f"{layout!r} needs %Y, the year in four digits: a century is never guessed")
    length = 10 if re.search("%[dj]", layout) else 7 if re.search("%[mbB]", layout) else 4

    def step(text: str) -> Iterable[str]:
        try:
            return [datetime.strptime(text, layout).isoformat()[:length]]  # noqa: DTZ007 (the day is as written)
        except (ValueError, re.error):
            # A workbook's date cells arrive in ISO 8601, whatever they look like on the screen.
            if re.fullmatch(r"\d{4}-\d\d-\d\d(T.*)?", text):
                return [text]
            raise BadValue(f"it is not a date of the form {layout}") from None

    return step


def _multiply(factor: float, decimal: str) -> Step:
    if not math.isfinite(factor):
        raise BadMapping("the factor is not a finite number")
    # With four places, the product cannot be mistaken for a number with a thousands mark.
    return lambda text: [
        re.sub(
            r"(\.\d{3})$",
            r"\g<1>0",
            f"{(Decimal(str(number(text, decimal)[0])) * Decimal(str(factor))).normalize():f}",
        )
    ]


_WITH_ARGUMENT: dict[str, tuple[Any, Callable[..., Step]]] = {
    "split": (str, _split),
    "prefix": (str, lambda prefix: lambda text: [prefix + text]),
    "suffix": (str, lambda suffix: lambda text: [text + suffix]),
    "pad": (int, lambda width: lambda text: [text.zfill(min(max(width, 0), 100))]),
    "replace": (dict[str, str], _replace),
    "map": (dict[str, str], _map),
    "ignore": (list[str], _ignore),
    "extract": (str, _extract),
    "date": (str, _date),
    "multiply": (float, _multiply),
}
STEP_NAMES = (*_PLAIN, *_WITH_ARGUMENT)


def _step(written: str | dict[str, Any], decimal: str) -> Step:
    if isinstance(written, str):
        if one_of(written, STEP_NAMES, "a clean-up step") not in _PLAIN:
            raise BadMapping(f"{written!r} takes an argument, as in {{ {written} = ... }}", written)
        return lambda text: [_PLAIN[written](text)]
    if len(written) != 1:
        raise BadMapping("each step needs braces of its own, so that their order is clear")
    ((name, argument),) = written.items()
    if one_of(name, STEP_NAMES, "a clean-up step") in _PLAIN:
        raise BadMapping(f'{name!r} takes no argument: write it as "{name}"', name)
    kind, make = _WITH_ARGUMENT[name]
    with under(name):
        try:
            argument = msgspec.convert(argument, kind)
        except msgspec.ValidationError as error:
            raise BadMapping(str(error).replace("`", "").lower().replace("object", "table")) from None
        return make(argument, decimal) if make is _multiply else make(argument)


def cleaner(written: Iterable[str | dict[str, Any]], decimal: str) -> Callable[[str], list[str]]:
    """All the steps as one. A text that has become empty goes no further."""
    with under("clean"):
        steps = [_step(each, decimal) for each in written]

    def clean(text: str) -> list[str]:
        texts = [text.strip()]
        for step in steps:
            texts = [result.strip() for each in texts if each for result in step(each)]
        return list(filter(None, texts))

    return clean
