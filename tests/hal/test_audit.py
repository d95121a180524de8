import pytest

from ampic.network import Group
from hal.audit import audit
from tests.signals import CAR, WALK, signal

TWO = signal("Gr", "rG")
LEFT = signal("Gg", "rG")
GERMAN = signal("Gr", "rG", groups=(CAR, Group(red_yellow_s=1)))
CROSSING = signal("Gr", "rG", groups=(CAR, WALK))
PAIRS = signal("Gr", "rG", groups=(Group(clearances_s=((1, 4),)), CAR))


def timeline(text):
    return [(float(time_s), state) for time_s, state in (x.split(":") for x in text.split())]


@pytest.mark.parametrize(
    ("plan", "shown", "finding"),
    [
        (TWO, "0:GG", "no stage allows GG"),
        (LEFT, "0:GG", "no stage allows GG"),
        (TWO, "0:Gs", "no stage allows Gs"),
        (TWO, "0:yG", "no stage allows yG"),
        (TWO, "0:Grr", "not a state for 2 groups"),
        (TWO, "0:QQ", "not a state for 2 groups"),
        (TWO, "0:Gr 9:rr", "group 0 had 0 s of yellow, under 3 s"),
        (signal("Gr", "sG"), "0:Gr 9:sr", "group 0 had 0 s of yellow"),
        (GERMAN, "0:rr 9:rG", "group 1 had 0 s of red-yellow"),
        (signal("Grr", "rGr", "rrG", order="cyclic"), "0:Grr 9:yrr 12:rrr 14:rrG", "may not"),
        (
            signal("Grr", "rGr", "rrG", forbidden_moves=((1, 0),)),
            "0:rGr 9:ryr 12:rrr 14:Grr",
            "may not",
        ),
    ],
)
def test_a_breach_is_found(plan, shown, finding):
    (found,) = audit(plan, timeline(shown))
    assert finding in found


@pytest.mark.parametrize(
    ("plan", "shown", "limit_s", "finding"),
    [
        (TWO, "0:rr 1:Gr {}:yr", 6, "of green, under 5 s"),
        (TWO, "0:Gr 1:yr {}:rr", 4, "of yellow, under 3 s"),
        (GERMAN, "0:rr 1:ru {}:rG", 2, "of red-yellow, under 1 s"),
        (TWO, "0:Gr 1:yr 4:rr {}:rG", 6, "intergreen of 5 s"),
        (PAIRS, "0:Gr 1:yr 4:rr {}:rG", 8, "intergreen of 7 s"),
        (CROSSING, "0:rG 1:rr {}:Gr", 9, "intergreen of 8 s"),
        (LEFT, "0:Gg 1:yg 4:rg {}:rG", 6, "intergreen of 5 s"),
        (LEFT, "0:rG 1:rg {}:Gg", 6, "intergreen of 5 s"),
    ],
)
def test_a_time_is_held_to_its_limit(plan, shown, limit_s, finding):
    assert audit(plan, timeline(shown.format(limit_s))) == []
    (found,) = audit(plan, timeline(shown.format(limit_s - 0.001)))
    assert finding in found


@pytest.mark.parametrize(("plan", "demand"), [(CROSSING, None), (TWO, {1: [(0, 500)]})])
def test_a_wait_is_held_to_its_limit(plan, demand):
    assert audit(plan, timeline("0:Gr 120:Gr"), demand) == []
    assert audit(plan, timeline("0:Gr 120.5:Gr"), demand) == [
        "A at 120 s: group 1 waited 120.5 s, over 120 s"
    ]


def test_a_red_without_unbroken_demand_may_be_long():
    assert audit(TWO, timeline("0:Gr 500:Gr"), {1: [(0, 100), (101, 200)]}) == []


def test_what_the_record_cuts_off_is_not_short():
    assert audit(TWO, timeline("0:Yr 1:rr 3:rG 4:rG")) == []
    assert audit(TWO, []) == []


def test_part_of_a_change_that_looks_like_a_stage_is_no_move():
    plan = signal("GGr", "GrG", "Grr", order="cyclic")
    assert audit(plan, timeline("0:GGr 9:Gyr 12:Grr 14:GrG")) == []
