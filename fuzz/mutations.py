"""Changes that keep most of an input's structure. They add to libFuzzer's, and replace them in tests."""

import ast
import re
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from random import Random

from fuzz.target import Target, encoded

# At the edges of their types and of the globe. `int` refuses more than 4,300 digits.
_NUMBERS = encoded(
    *("-0", "00", "nan", "inf", "1e999", "1e308", "1e-320", "1_0"),
    *map(str, (0, -1, 13, 31, 60, 90, 180, -180, 360, 9999, 2**31, 2**63, 2**64, 10**9 - 1, 10**18 - 1)),
    *("9" * 400, "9" * 4_400, "0." + "0" * 315 + "1"),
)
# Characters that change their length with their case, that XML forbids, or that end a line or a field.
_AWKWARD = [
    *_NUMBERS,
    *encoded(*"²ßﬃİ\u0301\u2028\x85\xa0\ufffe\U0001f5fa\0\x0b\x1b\x1d\x1e\x1f\r\n\\\"'<&%*?^ "),
    *encoded(
        "",
        "%00",
        "%ff",
        "&#0;",
        f"&#{'9' * 4_400};",
        r"\ud800",
        "null",
        "true",
        "[]",
        "{}",
        '""',
    ),
    *(b"\xff", b"\xed\xa0\x80", b"\xef\xbb\xbf", b"\0\0"),
]
# What `isdigit`, `\d` or a pattern that ignores case takes for a plain digit or letter.
_ALIKE = [
    (re.compile(plain, re.IGNORECASE), alike.encode())
    for plain, alikes in {rb"\d": "²٣①", b"i": "İı", b"s": "ſ", b"k": "\u212a"}.items()
    for alike in alikes
]
_TOKEN = re.compile(rb"[A-Za-z\x80-\xff][A-Za-z_\x80-\xff-]*|\d+(?:\.\d+)?|.", re.DOTALL)
# An element's text, a value in JSON or TOML, a parameter, or a subfield.
_VALUE = re.compile(
    rb'(?<=>)[^<>]*(?=</)|(?<=[:=] )"[^"]*"|(?<=[:,\[])"[^"]*"(?!:)'
    rb'|(?<==)[^&\s"]+|(?<=[$\x1f].)[^$\x1e\x1f\n]+'
)
_LONGEST_WORD = 30
LONGEST_INPUT = 65_536


def source_files(target: Target) -> Iterator[Path]:
    for name in target.covers:
        spec = find_spec(name)
        assert spec and spec.origin, f"{target.name} covers {name}, which is no module"
        path = Path(spec.origin)
        yield from sorted(path.parent.rglob("*.py")) if spec.submodule_search_locations else [path]


def dictionary(target: Target) -> list[bytes]:
    """The words of the seeds and of the parser's constants. Coverage cannot see into a regular expression."""
    words = {word for seed in target.seeds for word in _TOKEN.findall(seed)}
    for path in source_files(target):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Constant) and isinstance(text := node.value, str | bytes):
                data = text if isinstance(text, bytes) else text.encode(errors="replace")
                if len(data) <= _LONGEST_WORD:
                    words.add(data)
                if b"|" in data or b"[" in data:
                    words.update(_TOKEN.findall(data))
    return sorted(word for word in words if 0 < len(word) <= _LONGEST_WORD)


def mutated(data: bytes, words: Sequence[bytes], seeds: Sequence[bytes], random: Random) -> bytes:
    if random.random() < 0.005:
        # A long run shows deep recursion, and time that grows faster than the input.
        at = random.randrange(len(data) + 1)
        unit = random.choice([b" ", data[at : at + 1], data[at : at + random.randrange(2, 9)]]) or b"0"
        return (data[:at] + unit * (40_000 // len(unit)) + data[at:])[:LONGEST_INPUT]
    if random.random() < 0.3 and (values := list(_VALUE.finditer(data))):
        start, end = random.choice(values).span()
        new = random.choice(
            [random.choice(_AWKWARD), random.choice(words), _changed(data[start:end], words, seeds, random)]
        )
        return (data[:start] + new + data[end:])[:LONGEST_INPUT]
    return _changed(data, words, seeds, random)


def _changed(data: bytes, words: Sequence[bytes], seeds: Sequence[bytes], random: Random) -> bytes:
    tokens = _TOKEN.findall(data) or [b""]
    for _ in range(random.choice((1, 1, 2, 3))):
        at = random.randrange(len(tokens) or 1)
        few = slice(at, at + random.choice((1, 1, 2, 4, 12)))
        match random.randrange(11):
            case 0 | 1:
                tokens[at : at + random.randrange(2)] = [random.choice(words)]
            case 2 | 3:
                tokens[at : at + random.randrange(2)] = [random.choice(_AWKWARD)]
            case 4 if values := [place for place, token in enumerate(tokens) if token.isalnum()]:
                tokens[random.choice(values)] = random.choice(_AWKWARD)
            case 5:
                del tokens[few]
            case 6:
                tokens[few] *= random.choices((2, 3, 40, 1_200), (20, 6, 4, 1))[0]
            case 7:
                other = _TOKEN.findall(random.choice(seeds))
                start = random.randrange(len(other))
                tokens[at:at] = other[start : start + random.randrange(1, 30)]
            case 8 if tokens:
                plain, alike = random.choice(_ALIKE)
                places = [place for place, token in enumerate(tokens) if plain.search(token)] or [0]
                at = random.choice(places)
                tokens[at] = plain.sub(alike, tokens[at], 1)
            case 9 if numbers := [place for place, token in enumerate(tokens) if token[:1].isdigit()]:
                tokens[random.choice(numbers)] = random.choice(_NUMBERS)
            case _:
                tokens[at : at + 1] = [random.randbytes(1)]
        del tokens[LONGEST_INPUT:]
    return b"".join(tokens)[:LONGEST_INPUT]
