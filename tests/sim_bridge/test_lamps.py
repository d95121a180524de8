"""Taking SUMO's lights over, and giving them back."""

from contextlib import closing

import pytest

from ampic.errors import InputError
from ampic.network import Network
from ampic.observation import Mode
from hal.audit import audit
from sim_bridge.lamps import CABINET_PROGRAM, Lamps
from sim_bridge.scenario import Scenario
from tests.crossroads import EW, EW_ENDS, NS, NS_ENDS, Street, crossroads, program, scenario
from tests.signals import signal

PHASES = ((NS, 30), (NS_ENDS, 3), (EW, 24), (EW_ENDS, 3))


@pytest.fixture
def street(tmp_path):
    """Its plan shows north-south from 7 s and east-west from 40 s, every minute."""
    with closing(
        Street(scenario(crossroads(tmp_path), program(*PHASES, offset=7), seconds=600))
    ) as street:
        yield street


def starts_s(street, state, after_s):
    return {time_s % 60 for time_s, shown in street.timeline if shown == state and time_s > after_s}


def test_a_light_that_is_never_asked_stays_on_its_program_and_is_reported(street):
    reports = {}
    for time_s in (20, 39, 50):
        street.run_to(time_s)
        reports[time_s] = [array[0] for array in street.cabinets.report()]
    own = Mode.OWN_PLAN
    assert reports == {20: [0, False, own], 39: [1, True, own], 50: [1, False, own]}
    assert street.lights.getProgram("A0") == "own"


def test_a_request_cuts_the_running_phase_short(street):
    street.run_to(20)
    street.ask(1)
    street.run_to(24)
    assert street.timeline[-2:] == [(20, NS_ENDS), (23, EW)]


def test_a_silent_centre_does_not_freeze_the_light_or_lose_its_offset(street):
    street.ask(1, valid_s=75)
    street.run_to(300)
    assert street.lights.getProgram("A0") == "online"
    assert (starts_s(street, NS, 100), starts_s(street, EW, 100)) == ({7}, {40})
    assert audit(street.signal, street.timeline) == []


def test_a_vehicle_too_fast_to_stop_at_a_red_is_not_discarded(tmp_path):
    trip = (
        '<trip id="fast" from="left0A0" to="A0right0" depart="5" departPos="80" departSpeed="13"/>'
    )
    with closing(Street(scenario(crossroads(tmp_path), flows=(), demand=trip))) as street:
        street.ask(0, valid_s=20)
        street.run_to(10)
        assert street.session.sumo.simulation.getPendingVehicles() == ("fast",)


@pytest.mark.parametrize("at_s", [21, 24, 36, 50, 62, 66])
def test_hand_back_is_safe_and_on_time(street, at_s):
    street.run_to(20)
    street.ask(1, valid_s=100)
    street.run_to(at_s)
    street.hand_back()
    assert street.lights.getProgram("A0") == "own"
    while street.time_s < 300:
        street.session.step()
    assert audit(street.signal, street.timeline) == []
    assert (starts_s(street, NS, 150), starts_s(street, EW, 150)) == ({7}, {40})


@pytest.mark.parametrize(
    ("name", "cause"),
    [("B", "has no signal 'B'"), ("A0", "16 links in the scenario, but 2 groups")],
)
def test_a_network_that_does_not_fit_is_refused(street, name, cause):
    network = Network(signals=(signal("Gr", "rG").model_copy(update={"id": name}),))
    with pytest.raises(InputError, match=cause):
        Lamps(street.session.sumo, network, 0)


def test_working_the_lights_puts_no_warning_in_sumos_log(tmp_path):
    path = scenario(crossroads(tmp_path), seconds=60).path
    path.write_text(path.read_text().replace("</conf", '<error-log value="errors.log"/></conf'))
    with closing(Street(Scenario.read(path))) as street:
        street.ask(1, valid_s=60)
        street.run_to(60)
        assert street.lights.getProgram("A0") == CABINET_PROGRAM
    assert (tmp_path / "errors.log").read_text() == ""
