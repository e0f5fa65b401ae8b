import asyncio
import stat
import threading
import unicodedata

import pytest
from typer.testing import CliRunner

from core.errors import BadValue, GatewayError, Unavailable
from core.gatekeepers import logins
from core.gatekeepers.password import Password
from core.gatekeepers.password_files import read_entries
from gateway.cli import app
from tests.guards import PASSWORDS, caller, cheap_hash, guarded_config, guarded_site, write_passwords


@pytest.fixture
def file(tmp_path):
    write_passwords(tmp_path / "staff.passwords")
    return tmp_path / "staff.passwords"


@pytest.fixture
def staff(file):
    return Password(file=str(file))


@pytest.fixture
def hashes(monkeypatch):
    """The thread of each hash."""
    threads, verify = [], logins.verify
    monkeypatch.setattr(
        logins, "verify", lambda *given: threads.append(threading.get_ident()) or verify(*given)
    )
    return threads


@pytest.fixture
def delays(monkeypatch):
    """Noted, and not waited for."""
    noted, delay_after = [], logins.delay_after
    monkeypatch.setattr(logins, "delay_after", lambda failures: noted.append(delay_after(failures)) or 0)
    return noted


async def test_a_password_costs_one_hash_off_the_loop(staff, hashes):
    assert await asyncio.gather(*(staff.user(caller("ann")) for _ in range(50))) == ["ann"] * 50
    assert await staff.user(caller("ann")) == "ann"
    assert len(hashes) == 1 and hashes[0] != threading.get_ident()


async def test_an_unknown_user_costs_a_hash_too_and_cannot_borrow_a_password(staff, hashes):
    assert await staff.user(caller("eve", PASSWORDS["ann"])) == ""
    assert await staff.user(caller("bob", PASSWORDS["ann"])) == ""
    assert len(hashes) == 2


async def test_failures_are_slowed_down_but_lock_nobody_out(staff, delays):
    for number in range(10):
        for _ in range(2):
            assert await staff.user(caller("ann", f"guess {number}")) == ""
    assert delays == [0, 0, 0, 0.25, 0.5, 1, 2, 4, 4, 4]
    assert await staff.user(caller("bob", address="192.0.2.1")) == "bob"
    assert [await staff.user(caller("ann")) for _ in range(3)] == ["ann"] * 3
    assert delays[10:] == [0, 4]


@pytest.mark.parametrize(
    "guesser",
    [
        lambda n: caller("ann", f"guess {n}", f"192.0.2.{n}"),
        lambda n: caller(f"user {n}", "guess", f"2001:db8::{n}"),
    ],
)
async def test_changing_address_or_user_does_not_help(staff, delays, guesser):
    for number in range(5):
        await staff.user(guesser(number))
    assert delays[-1] == 0.5


async def test_a_remembered_password_cannot_be_guessed_at_full_speed(staff, hashes, delays):
    await staff.user(caller("ann"))
    guesses = [asyncio.create_task(staff.user(caller("ann", f"guess {n}"))) for n in range(5)]
    await asyncio.sleep(0)
    for guess in guesses:
        guess.cancel()
    assert await staff.user(caller("ann")) == "ann"
    assert (len(hashes), delays[-1]) == (7, 1)


async def test_waiting_and_memory_are_bounded(staff, hashes, delays, monkeypatch):
    monkeypatch.setattr(logins, "MOST_REMEMBERED", 5)
    await staff.user(caller("bob"))
    flood = [staff.user(caller("ann", f"guess {n}")) for n in range(100)]
    *answers, bob = await asyncio.gather(*flood, staff.user(caller("bob")), return_exceptions=True)
    assert sum(isinstance(each, Unavailable) for each in answers) == 100 - logins.MOST_WAITING_FOR_ONE_SOURCE
    assert bob == "bob"
    before = len(hashes)
    await staff.user(caller("ann", "guess 0"))
    assert len(hashes) == before + 1


async def test_an_edit_counts_at_once(staff, file, caplog):
    assert [await staff.user(caller(each)) for each in ("ann", "bob")] == ["ann", "bob"]
    assert await staff.user(caller("ann", "new")) == ""
    file.write_text(f"ann:{cheap_hash('new')}\nroot:plain words\n")
    assert [await staff.user(caller(each)) for each in ("ann", "bob", "root")] == ["", "", ""]
    assert await staff.user(caller("ann", "new")) == "ann"
    assert "line 2" in caplog.text and "plain words" not in caplog.text
    file.unlink()
    assert await staff.user(caller("ann", "new")) == ""


async def test_one_name_in_two_files_is_two_users(store, tmp_path):
    write_passwords(tmp_path / "guests", {"ann": "another", "ann@staff": "third"})
    library = guarded_site(
        store, tmp_path, '[gatekeepers.guests]\ntype = "password"\nfile = "guests"'
    ).library
    callers = caller("ann"), caller("ann", "another"), caller("ann@staff", "third")
    assert [await library.user(each) for each in callers] == ["ann@staff", "ann@guests", "ann@staff@guests"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
async def test_a_file_as_editors_save_it(staff, file, encoding, end):
    lines = ["# Map room", "", f" zoe\u0308 : {cheap_hash('é')} :the night desk", "\t"]
    file.write_bytes(end.join(lines).encode(encoding))
    staff.check()
    assert await staff.user(caller("zoë", unicodedata.normalize("NFD", "é"))) == "zoë"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (b"eve:$apr1$madeup$0123456789abcdefghijkl", "no argon2 hash"),
        (b"eve", "user:hash"),
        (b"zo\xeb:x", "UTF-8"),
        (f"ann:{cheap_hash('x')}".encode(), "line 1 too"),
    ],
    ids=range(4),
)
def test_a_faulty_line_stops_start_up(staff, file, line, message):
    file.write_bytes(file.read_bytes() + line)
    with pytest.raises(BadValue, match=f"line 4: .*{message}"):
        staff.check()


async def test_the_command(tmp_path, staff, file):
    def run(*arguments, typed=""):
        return CliRunner().invoke(app, ["password", *arguments, "--config", str(config)], input=typed)

    config = guarded_config(tmp_path)
    file.write_text("# Map room\n" + file.read_text())
    file.chmod(0o640)
    assert run("ann", typed=" new: wörds\r\n").exit_code == run("staff", "bob", "--delete").exit_code == 0
    assert await staff.user(caller("ann", " new: wörds")) == "ann"
    assert list(read_entries(file).hashes) == ["ann", "root"]
    assert (
        file.read_text().startswith("# Map room\nann:$argon2id$")
        and stat.S_IMODE(file.stat().st_mode) == 0o640
    )
    assert run(str(tmp_path / "new"), "eve", typed="x").exit_code == 0
    assert stat.S_IMODE((tmp_path / "new").stat().st_mode) == 0o600
    before = file.read_bytes(), config.read_bytes()
    for wrong_use in (["a:b"], ["staf", "ann"], ["staff", "ann", "secret"]):
        assert run(*wrong_use, typed="x").exit_code == 2
    for failed in (run("ann"), run("bob", "--delete"), run(str(config), "ann", typed="x")):
        assert isinstance(failed.exception, GatewayError)
    assert (file.read_bytes(), config.read_bytes()) == before
