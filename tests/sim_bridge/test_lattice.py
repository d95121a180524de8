import math
from xml.etree import ElementTree

import pytest

from ampic.errors import InputError
from sim_bridge.lattice import write_lattice


def routes(config):
    vehicles = ElementTree.parse(config.with_name("lattice.rou.xml")).iter("vehicle")
    return [(float(v.get("depart")), v.find("route").get("edges")) for v in vehicles]


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    return write_lattice(tmp_path_factory.mktemp("a city"), 4, 0.5, block_m=100, duration_s=100)


def test_all_but_the_corners_run_two_stages_with_yellow_and_all_red(city):
    programs = list(ElementTree.parse(city.with_name("lattice.net.xml")).iter("tlLogic"))
    assert len(programs) == 4 * 4 - 4
    for program in programs:
        assert [int(phase.get("duration")) for phase in program] == [24, 3, 3, 24, 3, 3]


def test_vehicles_start_at_the_given_rate(city):
    assert [depart_s for depart_s, _ in routes(city)] == list(range(0, 100, 2))


def test_the_seed_decides_the_trips(city, tmp_path):
    assert routes(write_lattice(tmp_path, 4, 0.5, 100, 100, seed=1)) == routes(city)
    assert routes(write_lattice(tmp_path, 4, 0.5, 100, 100, seed=2)) != routes(city)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ({"size": 2}, "size"),
        ({"rate_per_s": 0}, "rate"),
        ({"rate_per_s": math.nan}, "rate"),
        ({"rate_per_s": 1e6}, "trips"),
        ({"block_m": 5}, "block"),
        ({"duration_s": math.inf}, "duration"),
    ],
)
def test_a_mistake_is_named(tmp_path, mistake, cause):
    with pytest.raises(InputError, match=cause):
        write_lattice(tmp_path, **({"size": 3, "rate_per_s": 1} | mistake))


def test_a_file_in_place_of_the_folder_is_named(city):
    with pytest.raises(InputError, match="cannot write there"):
        write_lattice(city, 3, 1, duration_s=1)
