import asyncio
import re
import subprocess
import sys
from pathlib import Path

from core.library import Library
from tests.protocols.adl.asking import application
from tests.samples import load_samples

EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "adl-client"


async def test_the_command_of_its_readme(aiohttp_server, store):
    load_samples(store)
    server = await aiohttp_server(application(Library(store)))
    command, printed = re.findall(r"```\w+\n(.*?)```", (EXAMPLE / "README.md").read_text(), re.DOTALL)
    # Without `site`, nothing but the standard library can be imported.
    arguments = [sys.executable, "-IS", *command.replace("8080", str(server.port)).split()[1:]]

    def run(*more):
        return subprocess.run([*arguments, *more], cwd=EXAMPLE, capture_output=True, text=True, timeout=60)

    done = await asyncio.to_thread(run)
    assert (done.returncode, done.stdout.expandtabs()) == (0, printed)
    refused = await asyncio.to_thread(run, "--collection", "fotos")
    assert (refused.returncode, refused.stderr) == (
        1,
        "400: there is no collection 'fotos'; did you mean 'photos'?\n",
    )
