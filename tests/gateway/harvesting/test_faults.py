"""Harvests of repositories that break the protocol."""

import gzip

import pytest
from aiohttp import web

from gateway.harvesting.sources import standing
from tests.repositories import (
    DC,
    JUNE,
    counts,
    dublin_core,
    error,
    harvest,
    page,
    record,
    stamp,
    titles,
    xml,
)

HTML = (
    b"<!DOCTYPE html><html><head><title>Down for\n maintenance</title></head><body><p>Sorry<br></body></html>"
)


def sheet(number):
    return record(f"r{number}", dublin_core(f"Sheet {number}"))


def on_page(wanted, answer, times=1_000):
    left = iter(range(times, 0, -1))
    return lambda request, number, body: answer(request, body) if number == wanted and next(left, 0) else None


def in_turn(*answers):
    left = iter(answers)
    return lambda *_: next(left)


def hang_up(request, body):
    request.transport.abort()


async def test_a_token_that_brings_the_same_records_again_is_an_error(site, source):
    source.fault = lambda *_: page(sheet(1), sheet(2), token="T")
    report = await harvest(site, source.url, fails=True)
    assert report.errors == [f"{source.url}: the list loops: the same records came again with the token 'T'"]
    assert counts(report) == (2, 0, 0, 0, 0)
    source.fault = None
    await harvest(site)
    assert titles(site.store).items() >= source.titles.items()


async def test_a_token_that_stays_the_same_may_bring_new_records(site, source):
    source.fault = in_turn(page(sheet(1), token="T"), page(sheet(2), token="T"), page(sheet(3), token=""))
    assert (await harvest(site, source.url)).added == 3


async def test_a_page_lost_under_such_a_token_is_not_skipped(site, source):
    pages = [page(sheet(number), token="T" if number < 4 else "") for number in range(5)]
    source.fault = in_turn(pages[0], pages[1], pages[2][:-40], pages[3], *pages)
    assert counts(await harvest(site, source.url)) == (5, 0, 0, 0, 0)


@pytest.mark.parametrize(
    "body", [lambda n: page(sheet(n % 3), token=n % 3), lambda n: page(sheet(1), token=n)]
)
async def test_longer_loops_and_loops_with_fresh_tokens_end(site, source, body):
    source.fault = lambda *_: body(len(source.requests))
    assert "the list loops" in (await harvest(site, source.url, fails=True)).errors[0]


async def test_empty_pages_are_passed_but_not_for_ever(site, source, monkeypatch):
    source.fault = in_turn(page(token="a"), page(token="b"), page(sheet(1)))
    assert (await harvest(site, source.url)).added == 1
    monkeypatch.setattr("protocols.oai.listing._MOST_EMPTY_PAGES", 5)
    source.fault = lambda *_: page(token=len(source.requests))
    assert "does not end" in (await harvest(site, fails=True)).errors[0]


async def test_after_a_dropped_connection_the_next_run_goes_on_at_that_page(site, source):
    source.fault = on_page(3, hang_up)
    report = await harvest(site, source.url, fails=True)
    assert report.added == 6
    assert report.errors[0].startswith(f"{source.url}: the connection was lost")
    assert standing(site, "mirror")["error"] == report.errors[0]
    failed, source.fault = source.lists[-1], None
    source.requests.clear()
    assert counts(await harvest(site)) == (4, 0, 0, 0, 0)
    assert source.lists[0] == failed
    assert standing(site, "mirror")["error"] is None


@pytest.mark.parametrize(
    "refusal", [*map(error, ("badResumptionToken", "badArgument", "noRecordsMatch")), HTML, 404, 500]
)
async def test_a_stored_token_that_has_expired_means_asking_for_the_window_again(site, source, refusal):
    source.fault = on_page(3, hang_up)
    await harvest(site, source.url, fails=True)
    source.epoch += 1
    source.fault = on_page(0, lambda *_: xml(b"", refusal) if isinstance(refusal, int) else refusal)
    assert counts(await harvest(site)) == (4, 0, 6, 0, 0)
    assert titles(site.store) == source.titles


async def test_a_restart_in_mid_list_counts_no_record_twice(site, source):
    source.fault = on_page(3, lambda *_: error("badResumptionToken"), times=2)
    assert counts(await harvest(site, source.url)) == (10, 0, 0, 0, 0)


async def test_tokens_that_never_work_end_in_an_error(site, source):
    source.fault = on_page(2, lambda *_: error("badResumptionToken"))
    assert "badResumptionToken" in (await harvest(site, source.url, fails=True)).errors[0]


async def test_the_next_from_is_the_first_date_and_moves_only_on_success(site, source):
    august = JUNE + 70 * 86_400
    source.fault = in_turn(page(sheet(1), token="a", time=august), page(sheet(2), time=JUNE))
    await harvest(site, source.url)
    source.fault = in_turn(page(sheet(3), token="a", time=august + 99), *[error("badArgument")] * 2, page())
    await harvest(site, fails=True)
    await harvest(site)
    assert [each.get("from") for each in source.lists if "metadataPrefix" in each] == [
        None,
        stamp(august),
        stamp(august),
    ]


async def test_a_repository_that_declares_seconds_and_refuses_them_gets_days(site, source):
    await harvest(site, source.url)
    source.put("new", "New")
    source.fault = lambda request, *_: error("badArgument") if "T" in request.query.get("from", "") else None
    assert (await harvest(site)).added == 1


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("after", ["0", "Sat, 01 Jun 2024 12:00:00 GMT", "soon"])
async def test_a_request_to_wait_is_followed_a_bounded_number_of_times(site, source, status, after):
    def busy(*_):
        return xml(b"", status, **{"Retry-After": after})

    source.fault = on_page(2, busy, times=3)
    assert (await harvest(site, source.url)).added == 10
    source.fault = on_page(1, busy)
    source.requests.clear()
    assert f"HTTP {status}" in (await harvest(site, fails=True)).errors[0]
    assert 5 <= len(source.lists) <= 11


async def test_a_retry_date_counts_from_the_servers_clock_and_a_long_pause_ends_the_run(site, source):
    headers = {"Date": "Sat, 01 Jun 2024 12:00:00 GMT", "Retry-After": "Sat, 01 Jun 2024 14:00:00 GMT"}
    source.fault = lambda *_: xml(b"", 503, **headers)
    assert "a pause of 7,200 s" in (await harvest(site, source.url, fails=True)).errors[0]
    assert len(source.lists) == 1


@pytest.mark.parametrize("status", [200, 404, 422, 500])
async def test_an_empty_window_is_a_success_whatever_the_status(site, source, status):
    source.fault = lambda *_: xml(error("noRecordsMatch"), status)
    assert (await harvest(site, source.url)).is_clean


async def test_a_header_without_metadata_is_named_and_its_earlier_copy_stays(site, source):
    await harvest(site, source.url)
    source.formats["oai_dc"] = lambda title: "" if title == "Sheet 4" else dublin_core(title)
    report = await harvest(site, full=True)
    assert counts(report) == (0, 0, 9, 0, 1)
    assert "(r004)" in report.skips[0]
    assert titles(site.store) == source.titles


@pytest.mark.parametrize(
    "cut",
    [
        lambda body: b"",
        lambda body: body[:20],
        lambda body: body[: len(body) // 2],
        lambda body: body[: body.index(b"<resumptionToken")],
        lambda body: body[: body.rindex(b"</dc:title>")] + b"</ListRecords></OAI-PMH>",
        lambda body: gzip.compress(body)[:-60],
        lambda body: HTML,
    ],
)
async def test_a_page_that_is_cut_off_is_asked_for_again_and_never_ends_the_list(site, source, cut):
    source.fault = on_page(2, lambda request, body: xml(cut(body)), times=1)
    assert counts(await harvest(site, source.url)) == (10, 0, 0, 0, 0)
    source.fault = on_page(2, lambda request, body: xml(cut(body)))
    await harvest(site, full=True, fails=True)
    assert titles(site.store) == source.titles


async def test_a_list_that_stops_short_of_its_stated_size_prunes_nothing(site, source):
    await harvest(site, source.url)

    def stop_early(request, number, body):
        body = body.replace(b"<resumptionToken>", b'<resumptionToken completeListSize="10">')
        return body[: body.index(b"<resumptionToken")] + b"</ListRecords></OAI-PMH>" if number == 3 else body

    source.fault = stop_early
    report = await harvest(site, full=True)
    assert report.deleted == 0
    assert "after 9 of 10 records" in next(iter(report.warnings))


@pytest.mark.parametrize("is_first_run", [True, False])
@pytest.mark.parametrize("ending", [error("noRecordsMatch", JUNE + 999), page(time=JUNE + 999)])
async def test_what_a_short_list_left_out_comes_with_the_next_run(site, source, ending, is_first_run):
    if not is_first_run:
        await harvest(site, source.url)
        for number in range(10):
            source.put(f"r{number:03}", f"Revised {number}")

    def stop_early(request, number, body):
        sized = body.replace(b"<resumptionToken>", b'<resumptionToken completeListSize="10">')
        return ending if number == 3 else sized

    source.fault = stop_early
    [warning] = (await harvest(site, source.url)).warnings
    assert "after 6 of 10 records" in warning
    source.fault = None
    await harvest(site)
    assert titles(site.store) == source.titles


async def test_an_empty_page_does_not_end_the_list_of_sets(site, source):
    source.put("r000", "Sheet 0", "coast")
    pages = iter(["<resumptionToken>more</resumptionToken>", source._about("ListSets")])
    usual = source._about
    source._about = lambda verb: next(pages) if verb == "ListSets" else usual(verb)
    await harvest(site, source.url)
    assert [each.query.get("resumptionToken") for each in source.requests[-2:]] == [None, "more"]


@pytest.mark.parametrize(
    ("damage", "title", "warning"),
    [
        (lambda body: body.replace(b"Sheet 1", b"Sheet\x0b1"), "Sheet 1", "forbids"),
        (lambda body: body.replace(b"Sheet 1", b"Sheet&#x1F;1"), "Sheet 1", "forbids"),
        (lambda body: body.replace(b"Sheet 1", b"Caf\xe9 d\xe9j\xe0"), "Café déjà", "UTF-8"),
        (lambda body: body.replace(b"Sheet 1", b"R & D"), "R & D", "bare &"),
        (lambda body: body.replace(b"Sheet 1", b"Caf&eacute;"), "Café", "HTML entity"),
        (lambda body: b"<br /><b>Warning</b>: in index.php\n" + body, "Sheet 1", "before the XML"),
        (lambda body: body + b"\n<p>Took 3 ms", "Sheet 1", "after the XML"),
        (lambda body: body.replace(DC.encode(), b""), "Sheet 1", "prefix"),
        (lambda body: b"\n\n" + body, "Sheet 1", None),
        (lambda body: body.decode().replace("UTF-8", "UTF-16").encode("utf-16"), "Sheet 1", None),
        (lambda body: body.decode().replace("UTF-8", "ISO-8859-1").encode("latin-1"), "Sheet 1", None),
        (gzip.compress, "Sheet 1", None),
    ],
)
async def test_what_can_be_mended_is_and_the_report_says_so(site, source, damage, title, warning):
    source.put("r000", "Åland")
    source.fault = lambda request, number, body: damage(body)
    report = await harvest(site, source.url)
    assert titles(site.store) == source.titles | {"r001": title}
    assert [warning in kind for kind in report.warnings] == ([True] if warning else [])


@pytest.mark.parametrize("number", [3, 4, 5])
@pytest.mark.parametrize("broken", ["<b>bold", "</i>", "<![CDATA[open", "<a>" * 400 + "</a>" * 400])
async def test_one_broken_record_does_not_cost_its_page(site, source, number, broken):
    source.put(f"r00{number}", broken)
    report = await harvest(site, source.url)
    assert counts(report) == (9, 0, 0, 0, 1)
    assert f"page 2, record {number - 2} (r00{number})" in report.skips[0]


async def test_an_external_entity_is_not_read(site, source, tmp_path):
    (secret := tmp_path / "secret").write_text("classified")
    doctype = f'?><!DOCTYPE OAI-PMH [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'.encode()
    source.fault = lambda *_: page(record("a", dublin_core("Map &e;"))).replace(b"?>", doctype)
    await harvest(site, source.url)
    assert titles(site.store) == {"a": "Map &e;"}


async def test_a_repository_whose_records_cannot_be_read_at_all_is_a_failure(site, source):
    source.formats = {"odd": lambda title: "<odd xmlns='urn:odd'/>"}
    assert "none of its records could be read" in (await harvest(site, source.url, fails=True)).errors[0]
    source.formats = {"odd": dublin_core}
    assert (await harvest(site)).added == 10


async def test_a_web_page_gets_one_error_and_leaves_nothing_behind(site, aiohttp_raw_server):
    async def web_page(request):
        return web.Response(body=HTML, content_type="text/html")

    url = str((await aiohttp_raw_server(web_page)).make_url("/"))
    report = await harvest(site, url, fails=True)
    assert report.errors == [
        f"{url}: it answers with a web page titled 'Down for maintenance', not with OAI-PMH"
    ]
    assert not (report.warnings or report.told or site.store.collection_rows())


async def test_a_token_that_comes_escaped_is_sent_as_the_repository_wants_it(site, source):
    pages = {None: page(sheet(1), token="a%3A1"), "a:1": page(sheet(2), token="a%3A2"), "a:2": page(sheet(3))}
    source.fault = lambda request, *_: pages.get(
        request.query.get("resumptionToken"), error("badResumptionToken")
    )
    assert (await harvest(site, source.url)).added == 3
    assert [each.get("resumptionToken") for each in source.lists] == [None, "a%3A1", "a:1", "a:2"]
