"""Trial values of the constants that are being tuned."""

import numpy as np

NAMES: dict[str, int] = {}
X = np.zeros(64)
DEFAULTS = dict(
    spread=0.08, spread0=0.6, gap=3.2, flow_tau=300, run_tail=1.5, stall=3.0, stall_tau=4.0, recover=20.0,
    sat=0.5, stop=3.0, gamma=0.98, red_wait=12.0, yellow_use=1.0, startup=0.0, wait_scale=90.0, bias=0.0,
    beam=3, price=0.3, wave=3.0, full=1.0, block=0.8, early=0.3, mean=1.0, a=0.3, b=0.05, c=0.5, d=1.0, e=0.0, f=0.85, g=0.5, strand=20.0, alone=0.0, blind=0.7,
)  # fmt: skip
for k, (name, value) in enumerate(DEFAULTS.items()):
    NAMES[name], X[k] = k, value
    globals()[name.upper()] = k
