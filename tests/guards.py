"""Configurations with gatekeepers, and made-up users whose passwords are cheap to check.

    site = guarded_site(store, tmp_path)                 # or: serve --config guarded_config(tmp_path)
    client = await aiohttp_client(http_application(site, 0))
    await client.get("/adl/configuration", headers=basic("ann"))
    assert await site.library.user(caller("ann")) == proved("ann") == "ann@staff"

Over HTTP, a refusal that a password might overcome is 401. A user who has proved a name gets 403.
"""

import base64
from functools import cache

from argon2 import PasswordHasher

from core.access import Caller
from gateway.config import read_config
from gateway.site import site_over

PASSWORDS = {"ann": "ann's secret", "bob": "bob's secret", "root": "root's secret"}

# Everyone in PASSWORDS is `staff`. `admins` is root alone.
GATEKEEPERS = """
[gatekeepers.staff]
type = "password"
file = "staff.passwords"

[gatekeepers.admins]
type = "password"
file = "staff.passwords"
users = ["root"]

[gatekeepers.campus]
type = "ip"
networks = ["192.0.2.0/24", "2001:db8::/32"]

[gatekeepers.nobody]
type = "constant"
allow = false
"""

ACCESS = """
[access]
personal = "staff"
admin = "admins"
"""


@cache
def cheap_hash(password):
    return PasswordHasher(time_cost=1, memory_cost=8, parallelism=1).hash(password)


def write_passwords(path, passwords=PASSWORDS):
    path.write_text("".join(f"{user}:{cheap_hash(each)}\n" for user, each in passwords.items()), "utf-8")


def guarded_config(folder, more="", access=ACCESS):
    """The path of a new gateway.toml. `more` is further tables: '[collections.x]\\nallow = "staff"'."""
    write_passwords(folder / "staff.passwords")
    (folder / "gateway.toml").write_text("\n".join((GATEKEEPERS, access, more)), "utf-8")
    return folder / "gateway.toml"


def guarded_site(store, folder, more="", access=ACCESS):
    return site_over(store, read_config(guarded_config(folder, more, access)))


def caller(user="", password=None, address="127.0.0.1"):
    return Caller("test", address, user, PASSWORDS.get(user, "") if password is None else password)


def proved(user):
    """What `Library.user` calls this user."""
    return f"{user}@staff"


def basic(user, password=None):
    """The headers of a request by this user."""
    pair = f"{user}:{caller(user, password).password}"
    return {"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}
