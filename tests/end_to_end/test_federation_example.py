import re
import shlex
import subprocess
from pathlib import Path

from tests.outside import program
from tests.processes import COMMAND, started
from tests.zebra import free_port

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "federation"


def test_the_commands_of_its_readme(tmp_path):
    program("yaz-client"), program("curl")
    servers, clients = re.findall(r"```sh\n(.*?)```", (EXAMPLE / "README.md").read_text(), re.DOTALL)
    partner_command, own_command = (line.split()[1:] for line in servers.splitlines())

    def moved(text, server, http_port, z3950_port):
        return text.replace(f"127.0.0.1:{z3950_port}", server.z3950).replace(
            f"http://127.0.0.1:{http_port}", server.url
        )

    with started(*partner_command) as partner:
        config = moved((EXAMPLE / "gateway.toml").read_text(), partner, 8081, 2101)
        (tmp_path / "gateway.toml").write_text(config.replace(":2102/", f":{free_port()}/"))
        with started(own_command[0], EXAMPLE / own_command[1], cwd=tmp_path) as own:
            clients = moved(moved(clients, partner, 8081, 2101), own, 8080, 2100)
            by_z3950, by_sru, by_place, probed = (
                subprocess.run(
                    line, shell=True, capture_output=True, text=True, timeout=120, cwd=tmp_path
                ).stdout
                for line in clients.replace("adl-gateway", shlex.join(COMMAND)).splitlines()
            )
    answering = {"sheets", "catalogue", "data", "reports", "photos"}
    assert set(re.findall(r"\[(\w+)\]Record type: USmarc", by_z3950)) == answering, by_z3950
    assert "subset" in by_z3950
    assert set(re.findall(r'<gw:collection name="(\w+)">[1-9]', by_sru)) == answering
    assert "closed did not answer" in by_sru
    assert "sheets:sheet-1" in by_place and "catalogue:" in by_place
    assert 'type = "z3950"' in probed
