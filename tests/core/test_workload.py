import asyncio

import pytest

from core.errors import Overloaded
from core.limits import Limits
from core.workload import Workload, holder_of


async def queued(workload, *holders):
    tasks = [asyncio.create_task(workload.enter(each)) for each in holders]
    await asyncio.sleep(0)
    return tasks


def test_one_holder_leaves_a_quarter_of_the_places():
    workload = Workload(Limits(requests=8))
    assert [sum(workload.try_enter(holder) for _ in range(10)) for holder in "ab"] == [6, 2]


def test_an_ipv6_network_is_one_holder():
    assert holder_of("2001:db8::1") == holder_of("2001:db8::ffff:2") != holder_of("2001:db8:0:1::1")
    assert holder_of("192.0.2.1") != holder_of("192.0.2.2")


async def test_holders_take_turns():
    workload, order = Workload(Limits(requests=1)), []

    async def work(holder):
        await workload.enter(holder)
        await asyncio.sleep(0)
        order.append(holder)
        workload.leave(holder)

    await asyncio.gather(*map(work, "aaaabb"))
    assert ("".join(order), workload.in_hand, workload.queued) == ("aababa", 0, 0)


async def test_a_full_queue_makes_room_only_for_another_holder():
    workload = Workload(Limits(requests=1, queued_requests=2))
    _, first, second, third, other = await queued(workload, *"aaaab")
    for refused in (third, second):
        with pytest.raises(Overloaded, match=r"limits\.queued_requests"):
            await refused
    for holder, admitted in zip("aa", (first, other), strict=True):
        workload.leave(holder)
        await admitted
    assert (workload.in_hand, workload.queued, workload.refusals["queued_requests"]) == (1, 0, 2)


@pytest.mark.parametrize("is_called_first", [False, True])
async def test_a_request_that_gives_up_keeps_no_place(is_called_first):
    workload = Workload(Limits(requests=1))
    _, gone, behind = await queued(workload, *"abc")
    gone.cancel()
    if not is_called_first:
        await asyncio.wait([gone])
    workload.leave("a")
    await behind
    assert (workload.in_hand, workload.queued) == (1, 0)
