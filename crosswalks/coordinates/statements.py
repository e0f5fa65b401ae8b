"""Boxes and points in a cataloguer's words, read and written."""

import re
from collections.abc import Sequence

from core.errors import BadValue
from core.footprints import Box
from crosswalks.coordinates.angles import ANGLE, PLACES, Stated, angle_size, normalised, whole_seconds
from crosswalks.coordinates.boxes import record_box
from crosswalks.rules import Warn

UNREADABLE = "coordinates that cannot be read were left out"
_NOT_FROM_GREENWICH = "coordinates in grads or from another prime meridian were left out"

_HEMISPHERE = r"(?<![A-Za-z])(?P<side>(?i:north|south|east|west)|[NSEWnsew])(?![A-Za-z])"
_LETTER_FIRST = re.compile(
    rf"(?:{_HEMISPHERE}(?:[.:=]|-(?= ))? ?(?P<sign>[+-]?)|(?<=[\d°'\" ]--) ?(?=\d))(?P<angle>{ANGLE})"
    rf"(?: ?\[(?:i\.e\.|that is),? ?(?P<true_side>[NSEW])? ?(?P<true_angle>{ANGLE})\])?"
)
_LETTER_LAST = re.compile(rf"(?<![\w.])(?P<angle>{ANGLE}) ?{_HEMISPHERE}")
_LETTER_LEADS = re.compile(
    rf"{_HEMISPHERE}[.:=]? ?[+-]? ?\d|(?P<last>[\d°'\"] ?(?i:north|south|east|west|[NSEW])\b)"
)
_SIGNED = r"([+-]?\d{1,3}(?:\.\d+)?)°?"
_SIGNED_STATEMENT = re.compile(
    rf"(?:^|\() ?{_SIGNED} ?--( ?){_SIGNED} ?/ ?{_SIGNED} ?--( ?){_SIGNED} ?(?:\)|\.?$)"
)
# Nearly every statement is in this form, which needs no searching.
_USUAL_STATEMENT = re.compile(
    r"\(?([WE]) {0}--([WE]) {0}/([NS]) {0}--([NS]) {0}\)?\.?".format(r"""(\d+°(?:\d+')?(?:\d+")?)""")
)
_OTHER_SYSTEM = re.compile(
    r"\d ?(?:g|gr|gon|grades?|ᵍ)(?![a-z])|\b(?:ferro|hierro|pulko[vw][oa])\b"
    r"|(?:prime meridian|meridian of|méridien|meridiano|nullmeridian"
    r"|(?:east|west) (?:of|from) (?:paris|washington))(?!.*greenwich)",
    re.IGNORECASE,
)
_OTHER_LETTERS = {
    **dict.fromkeys(("Ö", "Ø", "L", "В", "東経", "東經", "东经"), "E"),
    **dict.fromkeys(("V", "З", "西経", "西經", "西经"), "W"),
    **dict.fromkeys(("С", "北緯", "北纬"), "N"),
    **dict.fromkeys(("Ю", "南緯", "南纬"), "S"),
}
_OTHER_LETTER = re.compile(rf"(?<!\w)({'|'.join(_OTHER_LETTERS)})(?= ?\d+(?:[.,]\d+)?°)")
_LONGITUDES = re.compile(rf"(?<!\w)([OEW]) ?({ANGLE}) ?--? ?([OEW]?) ?({ANGLE})(?= ?/)")
_HYPHENATED = re.compile(r"(?<![\d.-])(\d{1,3})-([0-5]\d)-([0-5]\d)(?![\d-]?\d)")
_HYPHEN_AFTER_MARK = re.compile(r"""(?<=°)-(?=\d\d?')|(?<=')-(?=\d\d?")""")
# One hyphen between two angles, of which only one has a letter.
_SHORT_DASH = re.compile(r"""(?<=[°'"]) ?- ?(?=\d+(?:[.,]\d+)?°)|(?<=\d)-(?=\d+\.\d+ ?(?:[NSEW]\b|[/)]|$))""")
_SHARED_LAST_LETTER = re.compile(rf"(?<![\w.])({ANGLE}) ?(?:--|to) ?(?={ANGLE} ?([NSEW])\b)")
_SHAPES = re.compile("xxyy|yyxx|(?:xy)+|(?:yx)+")


def boxes_from_text(text: str, warn: Warn) -> list[Box]:
    """The boxes and points of a statement such as `(W 79°30ʹ--W 79°15ʹ/N 40°--N 39°45ʹ)`."""
    text = normalised(text)
    try:
        if usual := _USUAL_STATEMENT.fullmatch(text):
            parts = usual.groups()
            west, east, north, south = [Stated(parts[at], "", parts[at + 1]).degrees for at in (0, 2, 4, 6)]
            return [record_box(west, south, east, north, warn)]
        if signed := _SIGNED_STATEMENT.search(text):
            return [_signed_box(signed, warn)]
        text = _in_usual_spelling(text)
        stated = _stated(text)
        if len(stated) > 1 and _OTHER_SYSTEM.search(text):
            warn(_NOT_FROM_GREENWICH)
            return []
        return _boxes(stated, text, warn)
    except BadValue:
        warn(UNREADABLE)
        return []


def _signed_box(found: re.Match[str], warn: Warn) -> Box:
    west, gap, east, north, second_gap, south = found.groups()
    for first, space, second in ((west, gap, east), (north, second_gap, south)):
        if first[0] == "-" and not space and second[0].isdigit():
            raise BadValue("the second dash may be a minus sign")
    return record_box(west, south, east, north, warn)


def _in_usual_spelling(text: str) -> str:
    text = _OTHER_LETTER.sub(lambda found: _OTHER_LETTERS[found[1]], text)
    text = _HYPHEN_AFTER_MARK.sub("", text)
    text = _SHORT_DASH.sub("--", _HYPHENATED.sub(r"\1°\2'\3" + '"', text))
    return _LONGITUDES.sub(_without_o, text) if "O" in text else text


def _without_o(found: re.Match[str]) -> str:
    """O is Ost or Ouest. The other edge's letter says which; or else the order, since west comes first."""
    first, west, second, east = found.groups()
    letters = first + (second or first)
    if "O" not in letters:
        return found[0]
    if letters == "OO":
        growth = angle_size(east, 3) - angle_size(west, 3)
        if not growth:
            raise BadValue("O may be east or west")
        letters = "EE" if growth > 0 else "WW"
    letters = letters.replace("O", "W" if "E" in letters else "E")
    return f"{letters[0]} {west}--{letters[1]} {east}"


def _stated(text: str) -> list[Stated]:
    first = _LETTER_LEADS.search(text)
    if not first:
        return []
    if first["last"]:
        angles = list(_LETTER_LAST.finditer(_SHARED_LAST_LETTER.sub(r"\1\2 ", text)))
        if angles and re.search(r"\w-$", angles[0].string[: angles[0].start()]):
            raise BadValue("the first number belongs to what stands before it")
        return [Stated(each["side"][0].upper(), "", each["angle"]) for each in angles]
    stated: list[Stated] = []
    for found in _LETTER_FIRST.finditer(text, first.start()):
        if re.match(r"-\d", text[found.end() :]):
            raise BadValue("a hyphen may part two angles, or degrees from minutes")
        # The second of a pair may go without its letter.
        side = found["true_side"] or found["side"] or (stated[-1].side if stated else "")
        if side:
            stated.append(Stated(side[0].upper(), found["sign"] or "", found["true_angle"] or found["angle"]))
    return stated


def _boxes(stated: Sequence[Stated], text: str, warn: Warn) -> list[Box]:
    if _names_edges(stated, text):
        edges = {each.side: each._replace(side="E").degrees for each in stated}
        return [record_box(edges["W"], edges["S"], edges["E"], edges["N"], warn)]
    # "12 N, 5 E" is as likely a township and range.
    if len(stated) < 2 or (
        len(stated) == 2 and "/" not in text and all(len(s.angle) < 4 and s.angle.isdigit() for s in stated)
    ):
        return []
    shapes = list(_SHAPES.finditer("".join("x" if each.side in "EW" else "y" for each in stated)))
    if sum(len(shape[0]) for shape in shapes) < len(stated):
        raise BadValue("longitudes and latitudes do not pair up")
    boxes = []
    for shape in shapes:
        group = stated[shape.start() : shape.end()]
        xs = [each.degrees for each in group if each.side in "EW"]
        ys = [each.degrees for each in group if each.side in "NS"]
        if shape[0] == "xxyy":
            north, south = ys if "/" in text else sorted(ys, reverse=True)
            boxes.append(record_box(xs[0], south, xs[1], north, warn))
            continue
        # Only the cataloguer's form has a set order, but a box across 180° is given from the west.
        west, east = min(xs), max(xs)
        if east - west > 180 and len(xs) == 2 and xs[0] > xs[1]:
            west, east = xs
        boxes.append(record_box(west, min(ys), east, max(ys), warn))
    return list(dict.fromkeys(boxes))


def _names_edges(stated: Sequence[Stated], text: str) -> bool:
    """Whether "South 37.2" is the south edge, and not a latitude south of the equator."""
    if sorted(each.side for each in stated) != ["E", "N", "S", "W"]:
        return False
    if any(each.sign for each in stated):
        return True
    south = re.search(r"(?i)\bs(outh)? ?([:=])? ?\d{1,3}(?!\d)", text)
    # A range, a letter after its number and 034's run of digits all go with hemispheres.
    if not south or re.search(r"""[-/]|\bto\b|^\W*\d""", text):
        return False
    if south[2] or (south[1] and "°" not in text):
        return True
    raise BadValue("the letters may name edges or hemispheres")


def coordinate_statement(box: Box) -> str:
    """As in 255 $c, brackets included: in degrees, minutes and seconds if exact, else in decimals."""
    edges = (box.west, box.east, box.north, box.south)
    exact = [parts for edge in edges if (parts := whole_seconds(edge))]
    if len(exact) == 4:
        depth = 3 if any(parts[2] for parts in exact) else 2 if any(parts[1] for parts in exact) else 1
        angles = ["".join((f"{d}°", f"{m:02d}ʹ", f"{s:02d}ʺ")[:depth]) for d, m, s in exact]
    else:
        angles = [f"{abs(edge):.{PLACES}f}".rstrip("0").rstrip(".") + "°" for edge in edges]
    west, east, north, south = (
        f"{letters[edge < 0]} {angle}"
        for letters, edge, angle in zip(("EW", "EW", "NS", "NS"), edges, angles, strict=True)
    )
    return f"({west}/{north})" if box.is_point else f"({west}--{east}/{north}--{south})"
