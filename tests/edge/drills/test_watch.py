"""Here a look is just the set of things that are true."""

from edge.drills.drill import Expectation, Phase
from edge.drills.watch import Watch


def expect(word):
    return Expectation(word, lambda now, _: (word in now, f"{word} is {word in now}"))


def watched(*looks, excused_s=0.0):
    """A look a second, with a limit of three."""
    phase = Phase(lambda: None, [expect("fallback"), expect("alarm")], 3, 0, [expect("control")])
    watch = Watch("fall_back", phase, set(), 3, excused_s)
    for second, look in enumerate(looks, 1):
        watch.update(set(look.split()), second)
    return [(check.passed, check.after_s) for check in watch.checks()]


def test_each_expectation_is_timed_when_it_first_comes_true():
    checks = watched("control", "control fallback", "control fallback alarm", "control fallback")
    assert checks == [(True, 2), (True, 3), (True, None)]


def test_what_comes_after_the_limit_fails():
    assert watched("", "", "alarm", "alarm fallback")[:2] == [(False, 4), (True, 3)]


def test_a_fallback_that_does_not_last_fails():
    assert watched("fallback", "", "fallback")[0] == (False, 1)


def test_lapses_add_up_against_what_is_excused():
    looks = ["control", "", "control"]
    assert watched(*looks)[2] == (False, None)
    assert watched(*looks, excused_s=1)[2] == (True, None)
    assert watched(*looks, "", excused_s=1)[2] == (False, None)
