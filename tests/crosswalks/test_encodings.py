import codecs
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crosswalks.encodings import UnknownEncoding, decode, encoding_named, utf8_stream

TEXT = "title,place\nPlan de Montréal,Québec 45°\n"


def both_ways(data, declared=""):
    warnings, stream_warnings = [], []
    text = decode(data, warnings.append, declared)
    assert utf8_stream(io.BytesIO(data), stream_warnings.append, declared).read().decode() == text
    assert stream_warnings == warnings
    return text, warnings


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_forms_need_no_declaration(encoding):
    assert both_ways(TEXT.encode(encoding)) == (TEXT, [])


def test_a_byte_order_mark_outranks_the_declaration():
    assert both_ways(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), "iso-8859-1")[0] == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "cp1252"),
        ("“São Tomé” – Müller’s Ørsted £5", "cp1252"),
        ("Mapa Łodzi, Kraków i Świnoujście", "cp1250"),
        ("Zürich, Genève, Cañada", "mac-roman"),
        ("Zürich, Köln, Düsseldorf, Málaga", "cp850"),
        ("Карта Москвы и Московской области", "cp1251"),
        ("東京都の地形図と航空写真です", "cp932"),
    ],
)
def test_an_undeclared_code_page_is_worked_out_and_reported(text, encoding):
    decoded, (warning,) = both_ways(text.encode(encoding))
    assert decoded == text
    assert encoding in warning


@pytest.mark.parametrize(
    ("actual", "declared"),
    [("utf-8", "iso-8859-1"), ("utf-8", "utf-16"), ("cp1252", "utf-8"), ("utf-8", "klingon")],
)
def test_a_wrong_declaration_is_overruled(actual, declared):
    text, warnings = both_ways(TEXT.encode(actual), declared)
    assert text == TEXT
    assert warnings


@pytest.mark.parametrize(("text", "encoding"), [("Dvořák", "iso-8859-2"), ("地図", "iso-2022-jp")])
def test_a_true_declaration_is_believed(text, encoding):
    assert both_ways(text.encode(encoding), encoding) == (text, [])


def test_a_stray_byte_does_not_spoil_utf_8():
    text, warnings = both_ways("Genève Zürich ".encode() + "café".encode("cp1252"))
    assert (text, len(warnings)) == ("Genève Zürich café", 1)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
@pytest.mark.parametrize("lead", [256 * 1024 - 1, 700_000])
def test_the_first_accent_may_come_late(encoding, lead):
    text = "a" * lead + "é Montréal"
    assert utf8_stream(io.BytesIO(text.encode(encoding)), lambda kind: None).read().decode() == text


@pytest.mark.parametrize("name", ["klingon", "zlib", "rot13", "a\0"])
def test_what_is_not_a_text_encoding_is_refused(name):
    with pytest.raises(UnknownEncoding):
        encoding_named(name)


@given(st.binary(max_size=200), st.sampled_from(["", "utf-8", "cp1252", "shift_jis", "utf-16"]))
def test_any_bytes_give_text_that_can_be_stored(data, declared):
    assert both_ways(data, declared)[0].encode() is not None


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", "北京 黄河 南京市 北京市地图 广州,深圳,珠海 云南省地质图"),
        ("cp949", "서울 제주도 부산광역시 벚꽃길,서울특별시,대한민국"),
        ("euc_jp", "東京都の地図 さっぽろ"),
        ("big5", "香港地形圖"),
        ("cp1251", "Москва"),
    ],
)
def test_a_few_words_are_enough_to_tell_pages_apart(encoding, names):
    for name in names.split():
        text = f"name,lat,lon\n{name},39.9,116.4\n"
        assert decode(text.encode(encoding), lambda warning: None) == text
