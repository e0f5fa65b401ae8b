"""The other parties of `benchmarks.oai`, each run as a process. A server prints its address."""

import gc
import json
import sys
from collections.abc import Callable
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

PAGE_SIZE = 500

_MARC = "http://www.loc.gov/MARC21/slim"
_DC = 'xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/"'


def serve(answer: Callable[[dict[str, str]], bytes]) -> None:
    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            body = answer(dict(parse_qsl(urlsplit(self.path).query)))
            self.send_response(200)
            self.send_header("Content-Type", "text/xml; charset=utf-8")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments: Any) -> None:
            pass

    # As the gateway does, or the collector would spend its time on the records in memory.
    gc.freeze()
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    print(f"http://127.0.0.1:{server.server_port}/oai", flush=True)
    server.serve_forever()


def _dublin_core(element: Any) -> dict[str, list[str]]:
    fields: dict[str, list[str]] = {}
    for child in element:
        fields.setdefault(child.tag.rpartition("}")[2], []).append(child.text or "")
    return fields


def _marc(element: Any) -> dict[str, Any]:
    def parts(parent: Any) -> list[Any]:
        return [(each.tag, dict(each.attrib), each.text, parts(each)) for each in parent]

    return {"fields": parts(element)}


def _marc_writer(element: Any, metadata: Any) -> None:
    """pyoai has none. Like its writer of oai_dc, this makes the elements from values in memory."""
    from lxml.etree import SubElement

    record = SubElement(element, f"{{{_MARC}}}record", nsmap={None: _MARC})
    for tag, attributes, text, subfields in metadata["fields"]:
        field = SubElement(record, tag, attributes)
        field.text = text
        for subfield_tag, code, value, _ in subfields:
            SubElement(field, subfield_tag, code).text = value


def pyoai(file: str, copies: str, prefix: str = "oai_dc") -> None:
    """Its batching server, which is the quicker of its two, over a list in memory."""
    from lxml import etree
    from oaipmh import common, metadata, server

    stamp = datetime(2020, 1, 1)  # noqa: DTZ001 (pyoai takes no other kind)
    read, write = (_marc, _marc_writer) if prefix == "marc21" else (_dublin_core, server.oai_dc_writer)
    described = [common.Metadata(None, read(element)) for element in etree.parse(file).getroot()]
    records = [
        (common.Header(None, f"oai:example.org:{number}", stamp, [], False), each, None)
        for number, each in enumerate(described * int(copies))
    ]
    identity = common.Identify(
        "pyoai", "http://127.0.0.1/oai", "2.0", ["a@example.org"], stamp, "no", "YYYY-MM-DD", [], False
    )

    class Records:
        def identify(self) -> Any:
            return identity

        def listRecords(self, cursor: int = 0, batch_size: int = 0, **selection: Any) -> Any:
            return records[cursor : cursor + batch_size]

    registry = metadata.MetadataRegistry()
    registry.registerWriter(prefix, write)
    serve(server.BatchingServer(Records(), registry, resumption_batch_size=PAGE_SIZE).handleRequest)


def generated(count: str) -> None:
    """Made-up records, as many as are asked for, with no memory of them."""

    def record(n: int) -> str:
        west, south = n * 7 % 350 - 175, n * 3 % 170 - 85
        return (
            f"<record><header><identifier>oai:example.org:{n}</identifier><datestamp>2020-01-01</datestamp>"
            f"<setSpec>series{n % 50}</setSpec></header><metadata><oai_dc:dc {_DC}>"
            f"<dc:title>Sheet {n} of survey {n % 9_973}</dc:title><dc:creator>Office {n % 997}</dc:creator>"
            f"<dc:date>{1850 + n % 170}</dc:date><dc:coverage>westlimit={west}; southlimit={south}; "
            f"eastlimit={west + 1}; northlimit={south + 1}</dc:coverage></oai_dc:dc></metadata></record>"
        )

    def answer(arguments: dict[str, str]) -> bytes:
        verb, inside = arguments["verb"], ""
        if verb == "ListRecords":
            start = int(arguments.get("resumptionToken", 0))
            end = min(start + PAGE_SIZE, int(count))
            inside = "".join(map(record, range(start, end)))
            inside += f"<resumptionToken>{end if end < int(count) else ''}</resumptionToken>"
        return (
            '<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
            f"<responseDate>2020-01-02T00:00:00Z</responseDate><{verb}>{inside}</{verb}></OAI-PMH>"
        ).encode()

    serve(answer)


def sickle(url: str) -> None:
    from sickle import Sickle

    print(json.dumps({"added": sum(1 for _ in Sickle(url).ListRecords(metadataPrefix="oai_dc"))}))


if __name__ == "__main__":
    roles: dict[str, Callable[..., None]] = {"pyoai": pyoai, "generated": generated, "sickle": sickle}
    roles[sys.argv[1]](*sys.argv[2:])
