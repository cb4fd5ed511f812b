"""Solves every period of a trace with power-grid-model, and prints what it finds as JSON.

Each period is solved twice: with the firm orders alone, and with the flexible fills on top. A
violation is new if the second is beyond a limit, and further than the first. Power that is bought
has the given power factor, and power that is sold has no reactive part.

Usage: check_trace.py SIMBENCH_FOLDER POWER_FACTOR < TRACE
"""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import datetime
from itertools import groupby, islice
from pathlib import Path

import numpy as np
from simbench_grid import Floats, Flows, Grid, numbers

PERIODS_PER_BATCH = 2_000
# As a part of a limit. Both solvers stop at about 1e-8.
TOLERANCE = 1e-6


@dataclass
class Period:
    hours: float
    firm: list[int]
    flexible: list[int]
    flexibly_bought: list[int]


@dataclass
class Findings:
    periods: int = 0
    hours: float = 0
    flexible_kwh: float = 0
    new_violation_periods: int = 0
    new_violation_hours: float = 0
    firm_violation_hours: float = 0
    line_peak_percent: float = 0
    transformer_peak_percent: float = 0
    vm_min_pu: float = math.inf
    vm_max_pu: float = 0
    losses_kwh: float = 0


def periods(trace: Iterator[str], members: list[str]) -> Iterator[Period]:
    """SimBench's names have no commas, so no cell is quoted."""
    header = next(trace).rstrip().split(",")
    start, end, member, side, watts, limit = map(
        header.index, ["start", "end", "member", "side", "watts", "limit_ct"]
    )
    fills = [n for n, name in enumerate(header) if name.startswith("level") and name.endswith("_w")]
    position = {name: n for n, name in enumerate(members)}
    rows = (line.rstrip().split(",") for line in trace)
    for times, orders in groupby(rows, lambda row: (row[start], row[end])):
        firm, flexible, bought = ([0] * len(members) for _ in range(3))
        for row in orders:
            sign = 1 if row[side] == "buy" else -1
            if row[limit]:
                filled = sum(int(row[n]) for n in fills)
                flexible[position[row[member]]] += sign * filled
                bought[position[row[member]]] += max(sign * filled, 0)
            else:
                firm[position[row[member]]] += sign * int(row[watts])
        first, last = map(datetime.fromisoformat, times)
        yield Period((last - first).total_seconds() / 3_600, firm, flexible, bought)


def excess(grid: Grid, flows: Flows) -> Floats:
    """How far each limit is exceeded, as a part of it. It is negative where there is room."""
    return np.hstack(
        [
            flows.line_percent / numbers(grid.lines, "loadingMax") - 1,
            flows.transformer_percent / numbers(grid.transformers, "loadingMax") - 1,
            flows.vm_pu - numbers(grid.buses, "vmMax"),
            numbers(grid.buses, "vmMin") - flows.vm_pu,
        ]
    )


def check(grid: Grid, power_factor: float, trace: Iterable[Period]) -> Findings:
    var_per_watt = math.tan(math.acos(power_factor))
    found, remaining = Findings(), iter(trace)
    while batch := list(islice(remaining, PERIODS_PER_BATCH)):
        hours = np.array([period.hours for period in batch])
        firm = np.array([period.firm for period in batch], dtype=float)
        flexible = np.array([period.flexible for period in batch], dtype=float)
        bought = np.array([period.flexibly_bought for period in batch], dtype=float)
        alone = grid.solve(firm, var_per_watt * np.maximum(firm, 0))
        real = grid.solve(firm + flexible, var_per_watt * (np.maximum(firm, 0) + bought))
        before, after = excess(grid, alone), excess(grid, real)
        is_new = (after > np.maximum(before, 0) + TOLERANCE).any(axis=1)
        found.periods += len(batch)
        found.hours += hours.sum()
        found.flexible_kwh += hours @ np.abs(flexible).sum(axis=1) / 1e3
        found.new_violation_periods += int(is_new.sum())
        found.new_violation_hours += hours[is_new].sum()
        found.firm_violation_hours += hours[(before > 0).any(axis=1)].sum()
        found.line_peak_percent = max(found.line_peak_percent, real.line_percent.max())
        found.transformer_peak_percent = max(
            found.transformer_peak_percent, real.transformer_percent.max()
        )
        found.vm_min_pu = min(found.vm_min_pu, real.vm_pu.min())
        found.vm_max_pu = max(found.vm_max_pu, real.vm_pu.max())
        found.losses_kwh += hours @ real.losses_kw
    return found


def main() -> None:
    grid = Grid(Path(sys.argv[1]))
    found = check(grid, float(sys.argv[2]), periods(iter(sys.stdin), grid.members))
    print(json.dumps(asdict(found)))


if __name__ == "__main__":
    main()
