import json
import subprocess
import sys


def test_bench_times_a_busy_lattice_of_any_number_of_signals():
    command = [
        "bench",
        "--signals",
        "7",
        "--cycles",
        "20",
        "--json",
        "--set",
        "control.controller=paper",
    ]
    output = subprocess.check_output([sys.executable, "-m", "edge", *command])
    timing = json.loads(output)
    assert (timing["controller"], timing["signals"], timing["cycles"]) == ("paper", 7, 20)
    assert 0 < timing["cycle_ms_p50"] <= timing["cycle_ms_p99"] <= timing["cycle_ms_max"]
    assert timing["peak_mb"] > 10
    assert timing["queued_per_signal"] > 1
