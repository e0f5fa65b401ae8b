import pytest

from tests.protocols.sdlip.asking import DECLARED, compare, request


@pytest.mark.parametrize(
    ("where", "numbers"),
    [
        (compare("eq", "Title", "channel santa"), [2]),
        ('<d:eq><d:prop><g:bucket name="titles"/></d:prop><d:literal>channel</d:literal></d:eq>', [2]),
        ('<d:lte><d:prop><g:bucket name="scale"/></d:prop><d:literal>24000</d:literal></d:lte>', [1, 7]),
        ("<d:eq><d:prop><g:item/></d:prop><d:literal>maps:sample003</d:literal></d:eq>", [3]),
        (compare("eq", "creator", "hydrographic"), [2, 5]),
        (compare("eq", "Creator", "press"), []),
        (compare("eq", "Coverage", "alaska"), [5]),
        (compare("eq", "Type", "road map"), [4]),
        (compare("eq", "Identifier", "sample006"), [6]),
        (compare("eq", "Language", "por"), [7]),
        (compare("eq", "Date", "1952-06-01"), [3]),
        (compare("lt", "Date", "1938"), [7, 8]),
        (compare("lte", "Date", "1938"), [4, 7, 8]),
        (compare("gt", "Date", "1984"), [6]),
        (compare("gte", "Date", "1984-01-01T00:00:00Z"), [2, 6]),
        (compare("like", "Title", "%roads%"), [4, 8]),
        (compare("like", "Title", "roads%"), [4]),
        (compare("like", "Title", "%california"), [4]),
        (compare("like", "Title", "pl_no de s?o paulo"), [7]),
        (compare("like", "Title", "geo%mount%"), [3]),
        ("<d:contains>glaciers antarctica</d:contains>", [6]),
        (f"<d:or>{compare('eq', 'Title', 'goleta')}{compare('eq', 'Title', 'world')}</d:or>", [1, 8]),
        (
            f"<d:and>{compare('eq', 'Title', 'santa')}"
            f"<d:not>{compare('eq', 'Title', 'ynez')}</d:not></d:and>",
            [2],
        ),
        (f"<d:not><d:or>{compare('gt', 'Date', '1920')}<d:is-collection/></d:or></d:not>", [8]),
        # No map has a description, so the comparison is neither true nor false.
        (f"<d:not>{compare('eq', 'Description', 'kelp')}</d:not>", []),
        (f"<d:not>{compare('eq', 'Language', 'eng')}</d:not>", [7]),
        ("<d:isdefined><d:prop><dc:Description/></d:prop></d:isdefined>", []),
    ],
)
async def test_conditions(ask, where, numbers):
    reply = await ask(request(where))
    assert sorted(reply("//d:prop/dc:Identifier[1]/text()")) == [f"maps:sample{n:03d}" for n in numbers]
    assert reply("d:response[1]/s:expectedTotal/text()") == [str(len(numbers))]


async def test_order_limit_and_properties_in_the_clients_spelling(ask):
    order = "<d:orderby><d:order><d:prop><dc:Date/></d:prop><d:descending/></d:order></d:orderby>"
    select = '<d:prop><title xmlns="DublinCore:"/><dc:Colour/></d:prop>'
    reply = await ask(
        request(
            "",
            "sdlip://example.org:8080/photos",
            f"{order}<d:limit><d:nresults>1</d:nresults></d:limit>",
            select,
        )
    )
    assert reply("//s:expectedTotal/text()") == ["3"]
    assert reply("//s:DID/text()") == ["1"]
    assert reply("//*[namespace-uri()='DublinCore:']/text()") == ["Point Conception from the air"]
    assert reply("//d:propstat[d:prop/dc:Colour]/d:status/text()") == ["HTTP/1.1 404 Not Found"]


async def test_a_list_cut_short_says_so_as_each_kind_of_client_expects(ask):
    reply = await ask(request(scope=""))
    assert (reply("//s:expectedTotal/text()"), len(reply("//s:DID"))) == (["14"], 10)
    assert reply("d:response[last()]/d:status/text()") == ["HTTP/1.1 507 Insufficient Storage"]
    reply = await ask(request(scope="", rest="<s:clientSID>1</s:clientSID>"), 507)
    assert len(reply("d:response")) == 11


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        ("", 400, 400),
        ("<a>", 400, 455),
        ("<a/>", 400, 400),
        ("<a/>" + " " * 60_000, 400, 400),
        (f"<s:removeDocs {DECLARED}/>", 400, 501),
        (f"<d:searchrequest {DECLARED}><sql>select</sql></d:searchrequest>", 400, 450),
        (request(scope="nowhere"), 400, 454),
        (request(scope="http://interlib.org/SDLIP/SID/7"), 400, 453),
        (request(compare("eq", "Colour", "red")), 400, 452),
        (request(compare("eq", "Date", "soon")), 400, 451),
        (request("<d:and/>"), 400, 451),
        (request(compare("gt", "Title", "m")), 422, 451),
        (request(compare("near", "Title", "m")), 422, 451),
        (request(rest="<d:limit><d:nresults>many</d:nresults></d:limit>"), 400, 400),
    ],
    ids=lambda value: str(value)[-40:],
)
async def test_errors(ask, body, status, code):
    reply = await ask(body, status)
    assert reply("d:response/s:exceptionCode/text()") == [str(code)]
    assert reply("d:response/d:responsedescription/text()")


async def test_another_method(ask):
    assert (await ask(request(), 400, "PUT"))("//s:exceptionCode/text()") == ["405"]
