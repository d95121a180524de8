import html
import json
import re
import shutil
import subprocess
from contextlib import closing
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from ampic.observation import Mode
from edge.status import monitor
from edge.status.server import PageServer
from tests.sites import renamed_lattice, rig

MARKUP = '<img src="x" id="intruder">'


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr(monitor, "STALL_MARGIN_S", 1000)  # its cycles stand still for the test
    network = renamed_lattice(2, "0_0", MARKUP)
    with (
        rig(tmp_path / "journal.sqlite", f"name={MARKUP}", network=network) as site,
        closing(PageServer("127.0.0.1", 0, site.status, lambda: site.control.monitor)) as server,
    ):
        site.server = server
        site.driver.modes[0] = Mode.FLASH
        site.run(10)
        yield site


def get(site, path, method="GET", **headers):
    with closing(HTTPConnection(*site.server.server_address)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_health_fails_only_when_control_has(site):
    code, body = get(site, "/health")
    assert (code, json.loads(body)["state"]) == (200, "degraded")
    site.driver.modes = dict.fromkeys(range(4), Mode.UNKNOWN)
    site.run(1)
    assert get(site, "/health")[0] == 503
    assert json.loads(get(site, "/status.json")[1])["state"] == "down"


def test_prometheus_reads_the_metrics(site):
    families = text_string_to_metric_families(get(site, "/metrics")[1])
    values = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
    assert values["ampic_state",] == 1
    assert values["ampic_cycles_total", "completed"] == 10
    assert values["ampic_signals", "controlled"] == 3
    assert values["ampic_alarm", "signal.flash"] == 1


def test_it_only_reads_and_only_under_its_own_name(site):
    assert get(site, "/", "POST")[0] == 501
    assert get(site, "/page/../server.py")[0] == 404
    assert get(site, "/", Host="elsewhere.example")[0] == 403
    assert get(site, "/", Host="localhost:9000")[0] == 200


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_chromium_shows_the_verdict_draws_the_map_and_keeps_ids_as_text(site, tmp_path):
    browser = subprocess.run(
        [
            "chromium",
            *("--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"),
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            *("--virtual-time-budget=1500", "--enable-logging=stderr", "--dump-dom"),
            f"--user-data-dir={tmp_path / 'profile'}",
            site.server.url,
        ],
        capture_output=True,
        text=True,
        check=True,
    )
    page = browser.stdout
    assert "CONSOLE" not in browser.stderr
    assert '<h1 id="verdict">Degraded</h1>' in page
    assert re.search(r'<canvas id="map" width="[1-9]', page)
    assert f"<button>{html.escape(MARKUP, quote=False)}</button>" in page
    assert "<img" not in page
