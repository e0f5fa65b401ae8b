"""What a word is. Records and queries go through the same folding, whatever the store."""

import re
import unicodedata
from collections.abc import Iterator

# Marks that are accents. Others, such as Indic vowel signs and the kana voicing marks, spell the word.
_ACCENTS = re.compile(
    "[\u0300-\u036f\u0483-\u0489\u0591-\u05c7\u064b-\u065f\u0670\u1ab0-\u1aff\u1dc0-\u1dff"
    "\u20d0-\u20ff\ufe00-\ufe0f\ufe20-\ufe2f]"
)
# Scripts written without spaces, and Korean, whose words take endings: each character is a token.
_UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u30ff\u31f0-\u31ff\u3400-\u4dbf"
    "\u4e00-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff"
)
_UNSPACED_CHARACTER = re.compile(f"[{_UNSPACED}]")
_RUNS = re.compile(f"([{_UNSPACED}]+)|([^{_UNSPACED} ]+)")

# Letters that Unicode does not decompose, and the signs that romanisation puts inside words.
_RESPELLED = {
    "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ı": "i", "ŧ": "t", "æ": "ae", "œ": "oe", "þ": "th",
    "ʹ": "", "ʺ": "", "ʻ": "", "ʼ": "", "ʾ": "", "ʿ": "", "\u0640": "",
}  # fmt: skip
_CACHED_CHARACTERS = 50_000


def _fold_character(character: str) -> str:
    folded = []
    for part in unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold()):
        category = unicodedata.category(part)
        if part in _RESPELLED:
            folded.append(_RESPELLED[part])
        elif category == "Cf" or (category == "Mn" and _ACCENTS.match(part)):
            continue
        else:
            folded.append(part if category[0] in "LNM" else " ")
    return "".join(folded)


class _FoldingTable(dict[int, str]):
    def __missing__(self, code_point: int) -> str:
        folded = _fold_character(chr(code_point))
        if len(self) < _CACHED_CHARACTERS:
            self[code_point] = folded
        return folded


_FOLDING = _FoldingTable()
_ASCII_FOLDING = "".join(_FOLDING[code] for code in range(128)).encode().ljust(256)
_ASCII_FOLDING_APART = b"\0" + _ASCII_FOLDING[1:]


def fold(text: str) -> str:
    """The text without case, accents or punctuation. Spaces are left where they fall."""
    if text.isascii():
        return text.encode().translate(_ASCII_FOLDING).decode()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text).translate(_FOLDING))


def tokens(text: str) -> list[str]:
    """The searchable tokens of a value, in order."""
    folded = fold(text)
    if not folded.isascii():
        folded = _UNSPACED_CHARACTER.sub(r" \g<0> ", folded)
    return folded.split()


def heading(text: str) -> str:
    """A whole value as one comparable key."""
    return " ".join(tokens(text))


def headings(texts: list[str]) -> list[str]:
    """The `heading` of each. Folding them as one text takes a third of the time."""
    joined = " \0 ".join([text if text.isascii() else "" for text in texts]).encode()
    folded = b" ".join(joined.translate(_ASCII_FOLDING_APART).split()).decode().split("\0")
    if len(folded) != len(texts):
        return list(map(heading, texts))
    return [each.strip() or heading(text) for each, text in zip(folded, texts, strict=True)]


def query_words(text: str, *, masked: bool = False) -> Iterator[tuple[str, ...]]:
    """The words of a query, each as its tokens: one, or a run of characters that must be adjacent.

    With `masked`, `*` and `?` stay in the tokens as wildcards.
    """
    if masked:
        folded = "".join(part if part in ("*", "?") else fold(part) for part in re.split(r"([*?])", text))
        folded = re.sub(r"\*+", "*", folded)
        # A run of single characters is already found anywhere in a longer run.
        folded = re.sub(f"(?<=[{_UNSPACED}])\\*|\\*(?=[{_UNSPACED}])", " ", folded)
    else:
        folded = fold(text)
    for unspaced, word in _RUNS.findall(folded):
        yield tuple(unspaced) if unspaced else (word,)


def is_unspaced(token: str) -> bool:
    return _UNSPACED_CHARACTER.match(token) is not None


def is_mask(token: str) -> bool:
    return "*" in token or "?" in token
