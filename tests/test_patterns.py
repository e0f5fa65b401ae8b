"""Python before 3.11.5, such as Debian 12's, keeps what a failed last round of `(?:...)*+` has consumed.

`(?>...)*+` means the same, and is right in every version.
"""

import ast
import re
from pathlib import Path
from re import _parser

PROJECT = Path(__file__).resolve().parents[1]
SAFE_TO_REPEAT = {_parser.ATOMIC_GROUP, _parser.ANY, _parser.IN, _parser.LITERAL, _parser.NOT_LITERAL}
REPEATED_GROUP = re.compile(r"\)(?:[*+?]|\{[\d,]+\})\+")


def texts(node):
    """Whatever is put into a text counts as one letter."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
        yield node.value.decode("latin-1") if isinstance(node.value, bytes) else node.value
    elif isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        yield "".join("".join(texts(side)) or "x" for side in (node.left, node.right))
    else:
        for child in ast.iter_child_nodes(node):
            yield from texts(child)


def is_unsafe(part):
    if isinstance(part, tuple) and part and part[0] is _parser.POSSESSIVE_REPEAT:
        body = part[1][2]
        if len(body) != 1 or body[0][0] not in SAFE_TO_REPEAT:
            return True
    return isinstance(part, tuple | list | _parser.SubPattern) and any(map(is_unsafe, part))


def test_a_group_that_is_repeated_possessively_is_atomic():
    assert is_unsafe(_parser.parse("a|((?:b+c)*+)")) and not is_unsafe(_parser.parse("a++(?>b+c)*+"))
    patterns = [
        text
        for package in ("core", "crosswalks", "protocols", "gateway")
        for path in (PROJECT / package).rglob("*.py")
        if REPEATED_GROUP.search(source := path.read_text("utf-8"))
        for text in texts(ast.parse(source))
        if REPEATED_GROUP.search(text) and "(?" in text
    ]
    assert len(patterns) > 10
    assert [each for each in patterns if is_unsafe(_parser.parse(each))] == []
