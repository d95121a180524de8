import re
import tomllib

import pytest
from pydantic import ValidationError

from ampic.network import Group, Signal, Stage
from tests.signals import CAR, signal

THREE = ("Grr", "rGr", "rrG")


def test_a_signal_is_short_to_write_by_hand():
    text = 'id = "A"\ngroups = [{}, {}]\nstages = [{state = "Gr"}, {state = "rG"}]'
    plan = Signal.model_validate(tomllib.loads(text))
    assert (plan.change_s(0, 1), plan.min_green_s(0), plan.max_red_s) == (5, 5, 120)


@pytest.mark.parametrize(
    ("states", "fields", "cause"),
    [
        (("Gr", "rGG"), {}, "signal 'A': stage 1 has 3 letters for 2 groups"),
        (("Gr", "rQ"), {}, "should match pattern"),
        (("Gr", "ry"), {}, "should match pattern"),
        (("Gr", "rs"), {}, "stage 1 has no green"),
        (("Gr", "rG"), {"green_s": 4.9}, "stage 0 lasts 4.9 s, under its minimum of 5 s"),
        (("Gr", "rG"), {"max_red_s": 19}, "serving every stage can take 20 s"),
        (("Gr", "rG"), {"groups": (CAR, Group(clearances_s=((2, 1),)))}, "to group 2, which"),
        (("GrO", "rGr"), {}, "group 2 is dark with priority (O) in some stages only"),
        (THREE, {"forbidden_moves": ((0, 3),)}, "[0, 3] names a stage that does not exist"),
        (THREE, {"forbidden_moves": ((0, 2), (1, 2))}, "from stage 0 to stage 2"),
        (THREE, {"forbidden_moves": ((0, 1),), "order": "cyclic"}, "from stage 0 to stage 1"),
    ],
)
def test_an_unworkable_signal_is_refused(states, fields, cause):
    with pytest.raises(ValidationError, match=re.escape(cause)):
        signal(*states, **fields)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"yellow_s": 0}, "only a crossing"),
        ({"yellow_s": 0, "clearance_s": 0, "crossing": True}, "needs a clearance_s"),
        ({"min_green_s": 0.9}, "greater than or equal to 1"),
        ({"clearance_s": -1}, "greater than or equal to 0"),
    ],
)
def test_unsafe_timings_are_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        Group(**fields)


@pytest.mark.parametrize(("green_s", "max_red_s"), [(52, 120), (52.5, 120), (53, 121), (200, 415)])
def test_max_red_defaults_to_the_own_longest_red_if_that_is_more(green_s, max_red_s):
    plan = signal(*THREE, green_s=green_s)
    assert plan.max_red_s == max_red_s
    assert Signal.model_validate_json(plan.model_dump_json()) == plan


def test_routes_take_the_fewest_changes():
    plan = signal("Grrr", "rGrr", "rrGr", "rrrG", forbidden_moves=((0, 3), (0, 2), (1, 3)))
    routes = plan.routes()
    assert (routes[0, 0], routes[0, 3], routes[3, 0]) == ((), (1, 2, 3), (0,))


def test_cyclic_order_is_taken_up_unless_one_of_its_moves_is_forbidden():
    def skips(*forbidden):
        stages = [Stage(state=state) for state in ("Grr", "rGr", "rrG")]
        signal = Signal(id="x", groups=[Group()] * 3, stages=stages, forbidden_moves=forbidden)
        return signal.in_cyclic_order().allows(0, 2)

    assert (skips(), skips((1, 0)), skips((1, 2))) == (False, False, True)
