"""The peer for `dezent bench --flow-peer`: power-grid-model's batch on a SimBench grid.

Each line of stdin has a node, and then the watts and vars of each step. It prints the median
seconds of one step with the faster of the two exact methods, and the mean losses in watts.

Usage: bench_peer.py SIMBENCH_FOLDER < LOADS
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
from power_grid_model import CalculationMethod, ComponentType
from simbench_grid import Floats, Grid

SECONDS_OF_REPEATS = 1
METHODS = [CalculationMethod.newton_raphson, CalculationMethod.iterative_current]


def seconds_per_step(grid: Grid, watts: Floats, var: Floats, method: CalculationMethod) -> float:
    batch = grid.batch(watts, var)
    laps: list[float] = []
    while sum(laps) < SECONDS_OF_REPEATS:
        started = time.perf_counter()
        grid.model.calculate_power_flow(
            update_data=batch,
            calculation_method=method,
            output_component_types={
                ComponentType.node: ["u_pu"],
                ComponentType.line: ["loading"],
                ComponentType.transformer: ["loading"],
            },
        )
        laps.append(time.perf_counter() - started)
    return statistics.median(laps) / len(watts)


def main() -> None:
    grid = Grid(Path(sys.argv[1]))
    loads = {node: cells for node, *cells in (line.split(";") for line in sys.stdin)}
    cells = np.array([loads[member] for member in grid.members], dtype=float).T
    watts, var = (np.ascontiguousarray(cells[first::2]) for first in (0, 1))
    seconds = min(seconds_per_step(grid, watts, var, method) for method in METHODS)
    print(seconds, 1e3 * grid.solve(watts, var).losses_kw.mean())


if __name__ == "__main__":
    main()
