"""The real server: signals, and its limit on open files."""

import resource
import signal
import socket
import subprocess
import time
import urllib.request
from contextlib import ExitStack, closing

import pytest

from benchmarks.proc import children, has_ended
from core.embedded.store import EmbeddedStore
from tests.outside import program
from tests.processes import ANY_PORTS, COMMAND, run, started
from tests.stores import made_up, put
from tests.waiting import eventually

POST = b"POST /sru HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: 11\r\n\r\n"


@pytest.fixture
def folder(tmp_path):
    with closing(EmbeddedStore(tmp_path / "adl-data")) as store:
        put(store, made_up("maps:1", "Roads"))
    (tmp_path / "gateway.toml").write_text("[limits]\nshutdown_seconds = 120\n")
    return tmp_path


def begin_request(server):
    client = socket.create_connection(("127.0.0.1", server.z3950_port), timeout=60)
    client.sendall(POST)
    assert b"100 Continue" in client.recv(100)
    return client


def is_closed(server):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", server.z3950_port)) != 0


def begin_request_in_worker(server):
    """Only the worker can take it while the first process stands still."""
    eventually(lambda: children(server.process.pid))
    time.sleep(0.2)
    server.process.send_signal(signal.SIGSTOP)
    try:
        return begin_request(server)
    finally:
        server.process.send_signal(signal.SIGCONT)


def test_sigterm_finishes_requests_in_every_process_and_yaz_is_told(folder):
    with started("serve", "--workers", 2, cwd=folder) as server, ExitStack() as stack:
        clients = [stack.enter_context(begin(server)) for begin in (begin_request, begin_request_in_worker)]
        command = [program("stdbuf"), "-oL", program("yaz-client"), server.z3950]
        yaz = stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        assert any("Connection accepted" in line for line in yaz.stdout)
        server.process.terminate()
        eventually(lambda: is_closed(server))
        for client in clients:
            client.sendall(b"query=roads")
            assert b"numberOfRecords>1<" in client.makefile("rb").read()
        assert server.process.wait(60) == 0
        yaz.stdin.write("find roads\nquit\n")
        yaz.stdin.close()
        assert "Reason: shutdown, message: the server is shutting down" in yaz.stdout.read()


def test_a_second_signal_ends_every_process(folder):
    with started("serve", "--workers", 2, cwd=folder) as server, begin_request_in_worker(server):
        [worker] = children(server.process.pid)
        server.process.terminate()
        eventually(lambda: is_closed(server))
        server.process.terminate()
        assert server.process.wait(20) == -signal.SIGTERM
        eventually(lambda: has_ended(worker))


def test_sigterm_during_the_first_load(tmp_path):
    command = [*COMMAND, "serve", "-", *ANY_PORTS]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        # More than a pipe holds, so the load has begun when this returns.
        process.stdin.write(b"id,title\n" + b"".join(b"%d,Made-up roads\n" % n for n in range(8_000)))
        process.stdin.flush()
        process.terminate()
        try:
            assert process.wait(60) == 0
        finally:
            process.kill()
        assert b"stopped before serving" in process.stderr.read()
    run("check", cwd=tmp_path)


def test_clients_cannot_use_up_the_open_files(folder):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (100, 200))

    with started("serve", cwd=folder, preexec_fn=few_files) as server, ExitStack() as stack:
        pid = server.process.pid
        assert resource.prlimit(pid, resource.RLIMIT_NOFILE) == (200, 200)
        for _ in range(300):
            stack.enter_context(socket.create_connection(("127.0.0.1", server.z3950_port)))
        search = f"{server.url}/sru?query=roads"
        assert b"numberOfRecords>1<" in urllib.request.urlopen(search, timeout=60).read()
        # With none left at all, a client waits until there are some again.
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, 200))
        waiting = stack.enter_context(
            socket.create_connection(("127.0.0.1", int(server.url.split(":")[2])), 60)
        )
        waiting.sendall(b"GET /api HTTP/1.0\r\n\r\n")
        time.sleep(0.3)
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (200, 200))
        assert b" 200 " in waiting.recv(100)
