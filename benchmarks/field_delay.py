"""Delay with the controller behind mosquitto, beside that of `ampic simulate`.

    python benchmarks/field_delay.py SCENARIO.sumocfg

`ampic run` and `ampic field` are separate processes. Exit status 1 means over 15% more delay.
"""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks.processes import AMPIC, Mosquitto, service

MOST_EXTRA_DELAY = 0.15


def result_of(*arguments: object) -> Any:
    command = [*AMPIC, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def measure(scenario: Path, seed: int, speed: float, overrides: list[str]) -> tuple[float, float]:
    """Mean delay in `simulate`, and over MQTT."""
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker:
        site = Path(scratch, "site", "site.toml")
        importing = [*AMPIC, "import", str(scenario), "--out", str(site.parent)]
        subprocess.run(importing, check=True, stdout=subprocess.DEVNULL)
        overrides = [*overrides, f"seed={seed}", f"service.speed={speed}"]
        overrides += ["field.mqtt.host=127.0.0.1", f"field.mqtt.port={broker.port}"]
        options = [f"--set={each}" for each in overrides]
        direct = result_of("simulate", site, *options)
        with service(site, *overrides):
            wired = result_of("field", scenario, "--site", site, *options)
    if wired["unsafe"]:
        raise SystemExit(f"unsafe: {wired['unsafe']}")
    return direct["delay_s"], wired["delay_s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--speed", type=float, default=20.0, help="times faster than real time")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    print("| Seed | `simulate` | Over MQTT |\n|---|---|---|")
    delays_s = []
    for seed in range(1, options.seeds + 1):
        delays_s.append(measure(options.scenario.absolute(), seed, options.speed, options.set))
        print("| {} | {:.1f} s | {:.1f} s |".format(seed, *delays_s[-1]), flush=True)
    direct_s, wired_s = map(mean, zip(*delays_s, strict=True))
    print(f"| Mean | {direct_s:.1f} s | {wired_s:.1f} s ({wired_s / direct_s - 1:+.1%}) |")
    raise SystemExit(wired_s > (1 + MOST_EXTRA_DELAY) * direct_s)


if __name__ == "__main__":
    main()
