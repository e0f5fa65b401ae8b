from core.errors import Unavailable
from core.limits import Limits
from crosswalks.arrivals import Arrival, Arrivals
from crosswalks.mapping import load_mapping
from crosswalks.records import BrokenRecord

DC = (
    '<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" '
    'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Šumperk</dc:title></oai_dc:dc>'
)


async def test_a_bad_record_costs_only_its_place():
    refusal = Unavailable("not now")
    page = [
        Arrival(DC.encode(), local_id="1"),
        Arrival(b"\x00\xff garbage", "marc"),
        Arrival(b""),
        Arrival(DC.encode() + b" " * 1_000),
        refusal,
        Arrival(DC.encode("windows-1250"), "oai_dc", "windows-1250", "2"),
    ]
    for copies in (1, 10):
        items = await Arrivals("far", limits=Limits(record_bytes=1_000)).page(page * copies)
        first, *broken, kept, last = items[-6:]
        assert [(each.id, each.title) for each in (first, last)] == [
            ("far:1", "Šumperk"),
            ("far:2", "Šumperk"),
        ]
        assert ([type(each) for each in broken], kept) == ([BrokenRecord] * 3, refusal)


def test_a_mapping_reads_a_local_format_and_declares_buckets(tmp_path):
    (tmp_path / "mapping.toml").write_text(
        'extends = false\nrecords = "sheet"\nid = { xpath = "@n" }\n[buckets.shelf]\ntype = "textual"\n'
        '[[fields]]\nbucket = "shelf"\nxpath = "drawer"\n'
    )
    arrivals = Arrivals("far", load_mapping(tmp_path / "mapping.toml"))
    item = arrivals.item(Arrival(b'<sheet n="7"><drawer>B 12</drawer></sheet>'))
    assert (item.id, item.data("shelf", str), arrivals.buckets["shelf"]) == ("far:7", ["B 12"], "textual")
