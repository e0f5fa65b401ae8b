"""`adl-gateway demo`."""

import asyncio
import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from gateway.cli.output import print_report, print_table
from gateway.cli.serve import Host, Port, Z3950Port, load_by_name, run_until_stopped
from gateway.collection_settings import LocalSettings
from gateway.config import Config
from gateway.server_process import stopping_at_sigterm
from gateway.site import Site, open_site

_SAMPLES = Path(__file__).parent.parent / "samples"
_FILES = ("maps.xml", "datasets.xml", "photos.csv", "surveys.csv")
_COLLECTIONS = {
    "maps": ("Map catalogue", "MARC records of maps and charts, from Goleta to Antarctica."),
    "datasets": ("Data sets", "FGDC descriptions of geospatial data."),
    "photos": ("Air photos", "Frames over the Santa Barbara coast, from a spreadsheet."),
    "surveys": (
        "Surveys and series",
        "A series with its sheets, and single maps and data sets of many kinds.",
    ),
    "harvested": ("Harvested reports", "Dublin Core records, harvested from a second gateway over OAI-PMH."),
}
_ADL_QUERY = (
    "<ADL-query><collections><collection>maps</collection></collections><textual-constraint>"
    "<bucket>adl:titles</bucket><operator>contains-all-words</operator><text>santa</text>"
    "</textual-constraint></ADL-query>"
)
_SDLIP_QUERY = (
    '<searchrequest xmlns="DAV:"><basicsearch><where><contains>kelp</contains></where></basicsearch>'
    "</searchrequest>"
)
_GEO_QUERY = '@attrset geo-attset @attr 1=2060 @attr 4=201 @attr 2=7 "70 170 50 -160"'


def demo(
    host: Host = "127.0.0.1",
    port: Port = 8080,
    z3950_port: Z3950Port = 2100,
    data: Annotated[
        str | None,
        typer.Option(
            "--data", metavar="FOLDER", help="Keep the demo's library here, rather than throw it away."
        ),
    ] = None,
) -> None:
    """Serve a small made-up library, and print commands to try."""
    from gateway.home_page import addresses
    from gateway.server import listen

    with (
        stopping_at_sigterm(),
        listen(host, port, "--port") as http_socket,
        listen(host, z3950_port, "--z3950-port") as z3950_socket,
        TemporaryDirectory(prefix="adl-demo-") as scratch,
        open_site(data or f"{scratch}/data", _config(), create=True) as site,
    ):
        print("Loading made-up MARCXML, FGDC and spreadsheet records:")
        load_by_name(site, [str(_SAMPLES / name) for name in _FILES])
        print("\nStarting a second gateway with Dublin Core records, and harvesting it over OAI-PMH:")
        with open_site(f"{scratch}/repository", Config(), create=True) as repository:
            load_by_name(repository, [str(_SAMPLES / "reports.xml")])
            asyncio.run(_harvest(repository, site))

        def introduce(base: str, z3950: int) -> None:
            print()
            print_table(addresses(base, z3950).items())
            print(_suggestions(base, addresses(base, z3950)["Z39.50"], site))

        run_until_stopped(site, http_socket, z3950_socket, introduce)


def _config() -> Config:
    return Config(
        collections={
            name: LocalSettings(title=title, description=f"{text} The records are made up.")
            for name, (title, text) in _COLLECTIONS.items()
        }
    )


async def _harvest(repository: Site, site: Site) -> None:
    from gateway.harvesting import harvest
    from gateway.server import listen, serving

    with listen("127.0.0.1", 0, "") as http_socket, listen("127.0.0.1", 0, "") as z3950_socket:
        async with serving(repository, http_socket, z3950_socket):
            report = await harvest(site, "harvested", f"http://127.0.0.1:{http_socket.getsockname()[1]}/oai")
    print_report(report, as_json=False)
    if report.failed:
        raise typer.Exit(1)


def _suggestions(base: str, z3950: str, site: Site) -> str:
    installed = Path(sys.executable).with_name("adl-gateway")
    command = shlex.quote(str(installed)) if installed.exists() else "adl-gateway"
    data = shlex.quote(site.store.place)
    return f"""
Try these in another terminal. yaz-client comes in the package yaz.

# By words and place
{command} search roads --box=-120.5,34,-119,35 --data {data}
# Z39.50, by title and then by a box across 180°: north, west, south, east
printf 'find @attr 1=4 goleta\\nshow 1\\n' | yaz-client {z3950}
printf 'find {_GEO_QUERY}\\nshow 1\\n' | yaz-client {z3950}
# SRU
curl '{base}/sru?version=1.2&operation=searchRetrieve&query=dc.title%3Dgoleta'
# OAI-PMH
curl '{base}/oai?verb=ListRecords&metadataPrefix=oai_dc&set=photos'
# ADL XML
curl "{base}/adl/results?op=get&index=0&id=$(curl -s {base}/adl/query --data-urlencode 'query={_ADL_QUERY}')"
# SDLIP
curl -X SEARCH {base}/sdlip --data '{_SDLIP_QUERY}'

Open {base}/ in a browser to search on the map.
"""
