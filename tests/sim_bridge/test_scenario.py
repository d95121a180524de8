import pytest

from ampic.errors import InputError
from sim_bridge.scenario import Scenario
from tests.crossroads import crossroads, scenario
from tests.studies import run, with_options


@pytest.fixture
def case(tmp_path):
    return scenario(crossroads(tmp_path), seconds=60)


def test_options_are_read_as_sumo_reads_them(case, monkeypatch):
    case.route_files[0].rename(case.path.with_name("a b.rou.xml"))
    monkeypatch.setenv("CITY", "x")
    case.path.write_text(
        '<configuration><input><n v="${CITY}.net.xml"/><routes>a%20b.rou.xml</routes></input>'
        '<b value="0:00:30"/><end value="0:01:00"/></configuration>'
    )
    read = Scenario.read(case.path)
    assert (read.net_file, read.route_files[0].name) == (case.net_file, "a b.rou.xml")
    assert (read.begin_s, read.end_s) == (30, 60)
    assert run(read, controller="fixed").simulated_s == 30


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_configuration_runs_however_it_was_saved(case, encoding):
    expected = run(case, controller="fixed").delay_s
    case.route_files[0].rename(case.path.with_name("größe 1.rou.xml"))
    case = with_options(case, {"route-files": "größe 1.rou.xml", "tripinfo": "fährt.xml"})
    text = '<?xml version="1.0" encoding="UTF-8"?>\r\n' + case.path.read_text()
    case.path.write_bytes(text.encode(encoding))
    assert run(case, controller="fixed").delay_s == expected
    assert case.path.with_name("fährt.xml").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"net-file": None}, "names no net-file"),
        ({"end": "1,5"}, "end: '1,5' is not a time"),
        ({"begin": 60}, "end must be later"),
        ({"step-length": 0}, "step-length"),
        ({"scale": "big"}, "scale"),
        ({"no-such-option": 1}, "no-such-option"),
    ],
)
def test_a_bad_option_is_named(case, options, cause):
    with pytest.raises(InputError, match=f"x.sumocfg: .*{cause}"):
        run(with_options(case, options), "sumo.scale=2", controller="fixed")
