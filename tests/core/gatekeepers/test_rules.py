import ipaddress
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.access import Access, Attempt, Caller, Service
from core.errors import BadValue
from core.gatekeepers import Gatekeeper
from core.gatekeepers.networks import Networks
from core.gatekeepers.rules import build_rules
from core.gatekeepers.simple import Constant, Ip
from gateway.config import ConfigError, read_config
from tests.guards import caller, guarded_config


class Broken(Gatekeeper):
    async def allows(self, attempt):
        raise RuntimeError(f"cannot check {attempt.caller.password}")


GATEKEEPERS = {
    "yes": Constant(allow=True),
    "no": Constant(allow=False),
    "broken": Broken(),
    "campus": Ip(networks="192.0.2.0/24"),
}
RULES = st.recursive(
    st.sampled_from(["yes", "no"]),
    lambda inner: st.one_of(
        inner.map("not {}".format),
        inner.map("({})".format),
        st.tuples(inner, st.sampled_from(["and", "or"]), inner).map(" ".join),
    ),
    max_leaves=12,
)


async def passes(rule, who=None):
    return await Access(build_rules(GATEKEEPERS, {}, {"Maps": rule})).allows(
        who or caller(), Service.LIST, "MAPS"
    )


@given(RULES)
def test_a_rule_means_what_it_would_in_python(rule):
    [node] = build_rules(GATEKEEPERS, {}, {"maps": rule.upper()}).placed["maps"][Service.LIST]
    with pytest.raises(StopIteration) as done:
        node.verdict(Attempt(caller(), Service.LIST)).send(None)
    assert done.value.value is eval(rule, {"yes": True, "no": False})


@given(st.lists(st.sampled_from(["yes", "no", "and", "or", "not", "(", ")", ",", "|", "é"]), max_size=8))
def test_any_other_rule_is_refused(tokens):
    try:
        build_rules(GATEKEEPERS, {}, {"maps": " ".join(tokens)})
    except BadValue as error:
        assert "collections.maps.allow" in str(error)
    else:
        assert isinstance(eval(" ".join(tokens), {"yes": True, "no": False}), bool)


@pytest.mark.parametrize(
    ("rule", "allowed"),
    [
        ("broken", False),
        ("not broken", False),
        ("yes and broken", False),
        ("not (no or broken)", False),
        ("broken or yes", True),
    ],
)
async def test_a_gatekeeper_that_raises_denies(rule, allowed, caplog):
    assert await passes(rule, caller("ann")) is allowed
    assert "broken failed" in caplog.text and "secret" not in caplog.text


async def test_an_unknown_address_is_neither_inside_nor_outside():
    assert await passes("not campus", caller(address="198.51.100.1"))
    assert not await passes("campus or not campus", caller(address="unknown"))


@pytest.mark.parametrize(
    ("written", "inside", "outside"),
    [
        ("192.0.2.0/25", "::ffff:192.0.2.127", "192.0.2.128"),
        ("192.0.2.0/255.255.255.0", "192.0.2.9", "::192.0.2.9"),
        ("192.0.*", "192.0.2.1", "192.1.0.0"),
        ("192.0.2.10 - 192.0.2.20", "192.0.2.20", "192.0.2.21"),
        ("::ffff:192.0.2.0/120", "192.0.2.1", "192.0.3.1"),
        ("192.0.2.1, 2001:DB8::/32", "2001:db8::1%eth0", "192.0.2.2"),
        ("0.0.0.0/0", "192.0.2.1", ""),
    ],
)
def test_networks(written, inside, outside):
    assert inside in Networks([written]) and outside not in Networks([written])


@given(st.lists(st.ip_addresses(v=4), min_size=3, max_size=3))
def test_a_range_holds_what_lies_between_its_ends(addresses):
    first, last = sorted(addresses[:2])
    mapped = ipaddress.ip_address(f"::ffff:{addresses[2]}")
    assert (str(mapped) in Networks(f"{first}-{last}")) == (first <= addresses[2] <= last)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('[collections.a]\nallow = "staf"', "no [gatekeepers.staf]; did you mean 'staff'?"),
        ('[collections.a]\nallow = ""', "collections.a.allow is empty"),
        ("[collections.a.allow]", "collections.a.allow is empty"),
        ("[collections.a]\nallow = false", "collections.a.allow: Expected"),
        ('[collections.a]\nallow = "campus, staff"', "',' stands where 'and' or 'or' should"),
        ('[collections.a]\nallow = "(campus or"', "name is missing"),
        (f'[collections.a]\nallow = "{"(" * 2_000}"', "nested"),
        ('[collections.a]\nallow.full = "staff"', "allow.full'; did you mean 'full_report'?"),
        ('[access]\nserch = "staff"', "'access.serch'; did you mean 'search'?"),
        ('[access]\nsearch = " "', "access.search"),
        ("[access]\nsearch = true", "access.search: Expected str"),
        ("[gatekeepers.a]", "gatekeepers.a.type: it is missing"),
        ('[gatekeepers.a]\ntype = "ldap"', "the types are certificate, combination"),
        ('[gatekeepers.a]\ntype = "ip"\nnetwork = []', "did you mean 'networks'?"),
        ('[gatekeepers.a]\ntype = "ip"\nnetworks = []', "gatekeepers.a: networks is empty"),
        ('[gatekeepers.a]\ntype = "ip"\nnetworks = ["192.0.2.7/24"]', "write 192.0.2.0/24"),
        ('[gatekeepers.a]\ntype = "ip"\nnetworks = ["example.org"]', "'example.org' is not an IP address"),
        ('[gatekeepers.a]\ntype = "password"', "file"),
        ('[gatekeepers.a]\ntype = "combination"\nallow = "staff or a"', "by way of itself"),
        ('[gatekeepers.or]\ntype = "constant"\nallow = true', "cannot name a gatekeeper"),
        ('[gatekeepers.Staff]\ntype = "constant"\nallow = true', "letter case"),
        ('[gatekeepers.a]\ntype = "no_such_module:A"', "cannot be loaded"),
        ('[gatekeepers.a]\ntype = "pathlib:Path"', "not a subclass"),
        ('[server]\nproxies = ["nginx"]', "server: 'nginx' is not an IP address"),
        ("[server]\nrequire_tls = true", "certificate is not"),
    ],
    ids=lambda text: text[:40],
)
def test_a_faulty_rule_stops_start_up(tmp_path, more, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        read_config(guarded_config(tmp_path, more, access=""))


def test_who_counts_as_the_same_caller():
    stranger, holder = Caller("a", "192.0.2.1"), Caller("a", "192.0.2.1", certificate=b"one")
    callers = [stranger, holder, Caller("a", "192.0.2.2"), Caller("a", "192.0.2.1", certificate=b"two")]
    callers += [caller("ann", address="192.0.2.1"), caller("ann", "wröng", "192.0.2.1")]
    assert all(one.is_same_as(other) == (one is other) for one in callers for other in callers)
    assert holder.is_same_as(Caller("b", "192.0.2.9", certificate=b"one"))
    assert caller("ann").is_same_as(caller("ann", address="192.0.2.9"))
