"""A few made-up gazetteer entries, and requests of the gazetteer protocol."""

from importlib.resources import files

from lxml import etree

from tests.samples import load_files

NAMESPACES = {"g": "http://www.alexandria.ucsb.edu/gazetteer", "gml": "http://www.opengis.net/gml"}
_DECLARED = f'xmlns="{NAMESPACES["g"]}" xmlns:gml="{NAMESPACES["gml"]}"'
SCHEMA = etree.XMLSchema(
    etree.fromstring(files("protocols.gazetteer").joinpath("gazetteer-service.xsd").read_bytes())
)

PLACES = """id,name,name:de,former names,type,status,population,county,state,country,lat,lon,code
1,Quillton,Federstadt,Port Quill,town,,5200,Greene,Ohio,US,39.7,-83.9,POST:45001
2,Quillton,,,town,,4100,,Oregon,United States,44.5,-122.5,
3,Quill Creek,,,stream,,,Greene,Ohio,US,39.71,-83.91,
4,Old Quillton,,,village,historical,,,Ohio,US,39.72,-83.92,
5,Zürichberg Süd,,,mountain,,,,,Switzerland,47.39,8.57,
"""
GNIS_HEADER = (
    "feature_id|feature_name|feature_class|state_name|state_numeric|county_name|county_numeric|map_name|"
    "date_created|prim_lat_dms|prim_long_dms|prim_lat_dec|prim_long_dec|source_lat_dec|source_long_dec"
)
GNIS = f"""{GNIS_HEADER}
9000001|Quill Run|Stream|Ohio|39|Greene|057|Xenia|07/12/1979|||39.7|-83.9|39.8|-84.0
9000002|Piñon Mill (historical)|Populated Place|Ohio|39|Greene|057|Xenia|07/25/1979|||39.6|-83.8|0.0|0.0
9000003|Greene County|Civil|Ohio|39|Greene|057|Xenia|07/12/1979|||39.69|-83.89|0.0|0.0
"""
GEONAMES = (
    "9000004\tBaile Cleite\tBaile Cleite\tQuilltown,Cleité\t53.5\t-8.5\tP\tPPL"
    "\tIE\t\tC\t10\t\t\t1200\t\t40\tEurope/Dublin\t2010-08-14\n"
    "9000005\tQuill Lough\tQuill Lough\t\t53.6\t-8.6\tH\tLK"
    "\tIE\t\tC\t10\t\t\t0\t\t30\tEurope/Dublin\t2010-08-14\n"
)


def load_places(store, folder, text=PLACES, name="places.csv", **how):
    (folder / name).write_text(text, "utf-8")
    report = load_files(store, "gazetteer", folder / name, **how)
    store.refresh()
    return report


def service(inside):
    return f'<gazetteer-service {_DECLARED} version="1.2">{inside}</gazetteer-service>'


def query(inside, format="standard"):
    asked = f"<gazetteer-query>{inside}</gazetteer-query><report-format>{format}</report-format>"
    return service(f"<query-request>{asked}</query-request>")


def named(text, operator="equals"):
    return f'<name-query operator="{operator}" text="{text}"/>'


def region(operator, operand):
    if operand[0] != "<":
        operand = f"<gml:Box><gml:coordinates>{operand}</gml:coordinates></gml:Box>"
    return f'<footprint-query operator="{operator}">{operand}</footprint-query>'


async def ask(client, document, status=200, **options):
    reply = await client.post("/gazetteer", data=document, **options)
    root = etree.fromstring(await reply.read())
    assert reply.status == status, etree.tostring(root)
    SCHEMA.assertValid(root)
    return root


def at(root, path):
    return root.xpath(path, namespaces=NAMESPACES)


async def found(client, inside, **options):
    root = await ask(client, query(inside), **options)
    assert not at(root, "//g:error"), at(root, "//g:error//text()")
    return set(at(root, "//g:gazetteer-standard-report/g:identifier/text()"))
