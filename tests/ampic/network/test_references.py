import pytest
from pydantic import ValidationError

from ampic.network import Network
from tests import junctions
from tests.junctions import crossing


def mistakes(data):
    with pytest.raises(ValidationError) as refused:
        Network.model_validate(data)
    messages = "\n".join(error["msg"] for error in refused.value.errors())
    return messages.replace("Value error, ", "").splitlines()


def test_references_are_checked_along_with_values():
    data = crossing().model_dump()
    north, east = data["approaches"]
    data["signals"][0]["colour"] = "red"
    north["length_m"] = -1
    north["lanes"][0]["movements"][0].update(group=2, to="nowhere")
    east["signal"] = "y"
    east["lanes"][0]["id"] = "n0"
    east["advance_loops"][0]["lanes"] = ["e0"]
    found = mistakes(data)
    assert {"Extra inputs are not permitted", "Input should be greater than 0"} < set(found)
    assert found[-5:] == [
        "lane id 'n0' is used 2 times",
        "approach 'n': signal 'x' has no group 2",
        "approach 'n': there is no approach 'nowhere' to lead to",
        "approach 'e': there is no signal 'y'",
        "approach 'e': loop 'e-advance' leads to 'e0', which is not its lane",
    ]


def test_a_group_in_quotes_is_checked_too():
    data = crossing().model_dump()
    data["approaches"][0]["lanes"][0]["movements"][0]["group"] = "2"
    assert mistakes(data) == ["approach 'n': signal 'x' has no group 2"]


@pytest.mark.parametrize("junk", [3, "x", [3], [[]], [{"id": [], "signal": {}, "lanes": [{}, 1]}]])
def test_parts_of_the_wrong_type_are_refused_without_a_crash(junk):
    assert mistakes({"signals": junk, "approaches": junk})


def test_a_stop_line_loop_belongs_to_one_signal():
    signals = [junctions.signal("Gr", "rG", name=name) for name in "xy"]
    here, there = junctions.approach("n", 0), junctions.approach("e", 0, signal="y")
    lane = there.lanes[0].model_copy(update={"stop_loop": "n0"})
    with pytest.raises(ValidationError, match="'n0' is at the stop lines of two signals"):
        Network(signals=signals, approaches=[here, there.model_copy(update={"lanes": (lane,)})])
