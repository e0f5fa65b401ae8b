"""nginx with the configuration in examples/deployment, on loopback and as an ordinary user."""

import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest
import trustme

from tests.outside import program

EXAMPLE = Path(__file__).resolve().parents[1] / "examples/deployment"
STREAM_MODULE = Path("/usr/lib/nginx/modules/ngx_stream_module.so")
NOBODY = 65534


def _adapted(name, replacements):
    text = (EXAMPLE / name).read_text("utf-8")
    for written, here in replacements.items():
        assert written in text, written
        text = text.replace(written, here)
    return text


def _configuration(folder, ports, servers, z3950):
    certificates = {"/etc/ssl/adl-gateway": str(folder)}
    http = _adapted(
        "nginx-http.conf",
        certificates
        | {
            "server 127.0.0.1:8080;": servers,
            "listen 80": f"listen 127.0.0.1:{ports.http}",
            "listen 443": f"listen 127.0.0.1:{ports.https}",
            "/var/log/nginx": str(folder),
        },
    )
    paths = "".join(
        f"{each}_temp_path {each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    whole = (
        f"daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {paths}\n{http} }}\n"
    )
    if not z3950:
        return whole
    if not STREAM_MODULE.exists():
        pytest.skip("needs nginx's stream module")
    addresses = {
        "127.0.0.1:2100": z3950,
        "192.0.2.10:2100": f"127.0.0.1:{ports.z3950}",
        "192.0.2.10:2101": f"127.0.0.1:{ports.z3950_tls}",
    }
    return f"load_module {STREAM_MODULE};\n{whole}{_adapted('nginx-z3950.conf', certificates | addresses)}"


@contextmanager
def nginx_before(servers, z3950=None):
    """`servers` are the lines of the upstream block. It gives the four ports, and `folder` with `ca.pem`."""
    command = [program("nginx"), "-c", "nginx.conf", "-e", "error.log"]
    with ExitStack() as probes:
        bound = [probes.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(4)]
        numbers = [each.getsockname()[1] for each in bound]
    front = SimpleNamespace(**dict(zip(("http", "https", "z3950", "z3950_tls"), numbers, strict=True)))
    # pytest's own folders are closed to other users.
    with TemporaryDirectory(prefix="adl-nginx-") as scratch:
        front.folder = folder = Path(scratch)
        (authority := trustme.CA()).cert_pem.write_to_path(folder / "ca.pem")
        issued = authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(folder / "fullchain.pem")
        issued.private_key_pem.write_to_path(folder / "privkey.pem")
        (folder / "nginx.conf").write_text(_configuration(folder, front, servers, z3950))
        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}
        for path in (folder, *folder.iterdir()) if user else ():
            os.chown(path, NOBODY, NOBODY)
        with subprocess.Popen([*command, "-p", folder], **user) as process:
            try:
                _wait_for(process, front)
                yield front
            finally:
                process.terminate()


def _wait_for(process, front):
    """It writes its id once its ports are open."""
    deadline = time.monotonic() + 60
    while True:
        with suppress(FileNotFoundError):
            if (front.folder / "pid").read_text():
                return
        assert process.poll() is None and time.monotonic() < deadline, (
            front.folder / "error.log"
        ).read_text()
        time.sleep(0.02)
