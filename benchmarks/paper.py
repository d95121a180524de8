"""Rerun the paper's experiments on lattices, and write their tables and plots.

    python benchmarks/paper.py --out out/paper-quick
    python benchmarks/paper.py --full --out out/paper --page docs/paper.md

Runs that the folder already holds are not repeated. To repeat some, delete them from its results/.
"""

import argparse
import logging
import os
import re
import sys
from pathlib import Path

from benchmarks.paper_study import plots
from benchmarks.paper_study.experiments import FULL, PAPER_RIVALS, QUICK, YARDSTICKS, experiments
from benchmarks.paper_study.measures import Measured
from benchmarks.paper_study.store import Store
from benchmarks.paper_study.tables import TABLES


def write_folder(measured: dict[str, Measured], out: Path) -> None:
    sections = [f"## {name}\n\n{table(measured[name])}" for name, table in TABLES.items()]
    (out / "tables.md").write_text("\n".join(sections), encoding="utf-8")
    write_plots(measured, out)


def write_plots(measured: dict[str, Measured], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, plot in plots.PLOTS.items():
        plots.save(plot(measured[name]), folder / f"{name}.svg")


def refresh_page(measured: dict[str, Measured], page: Path) -> None:
    """Replace the table after each `<!-- table: NAME -->`, and the plots in the page's folder."""
    text = re.sub(
        r"(<!-- table: (\S+) -->\n)(?:\|.*\n)*",
        lambda found: found[1] + TABLES[found[2]](measured[found[2]]),
        page.read_text(encoding="utf-8"),
    )
    page.write_text(text, encoding="utf-8")
    write_plots(measured, page.with_suffix(""))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, help="the folder for runs and results")
    parser.add_argument("--full", action="store_true", help="the runs behind docs/paper.md")
    parser.add_argument("--page", type=Path, help="a page whose tables and plots to refresh")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="runs at a time")
    parser.add_argument(
        "--controllers",
        nargs="*",
        choices=PAPER_RIVALS + YARDSTICKS,
        default=PAPER_RIVALS + YARDSTICKS,
        help="run only these now; with none, just write what there is",
    )
    arguments = parser.parse_args()
    if arguments.workers < 1:
        parser.error("--workers must be at least 1")
    if arguments.page and not (arguments.full and arguments.page.is_file()):
        parser.error("--page needs --full, and a page that exists")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    store, planned = Store(arguments.out), experiments(FULL if arguments.full else QUICK)
    cases = [case for cases in planned.values() for case in cases]
    failed = store.run(
        [c for c in cases if c.controller in arguments.controllers], arguments.workers
    )

    measured = {name: {c: store.results(c) for c in cases} for name, cases in planned.items()}
    write_folder(measured, arguments.out)
    if arguments.page:
        refresh_page(measured, arguments.page)
    print(arguments.out / "tables.md")
    unsafe = sum(bool(result.unsafe) for case in set(cases) for result in store.results(case))
    if failed or unsafe:
        sys.exit(f"{failed} runs failed, and {unsafe} showed an unsafe state")


if __name__ == "__main__":
    main()
