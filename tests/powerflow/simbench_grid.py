"""A SimBench folder as a model for power-grid-model. It shares no code with dezent's reader."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from power_grid_model import (
    BranchSide,
    ComponentType,
    DatasetType,
    LoadGenType,
    PowerGridModel,
    WindingType,
    initialize_array,
)

Row = dict[str, str]
Floats = NDArray[np.float64]

# So strong that the slack holds its voltage whatever flows.
SLACK_VA = 1e20


def table(folder: Path, name: str) -> list[Row]:
    path = folder / f"{name}.csv"
    if not path.exists():
        return []
    with path.open() as file:
        return list(csv.DictReader(file, delimiter=";"))


def numbers(rows: list[Row], column: str) -> Floats:
    return np.array([float(row[column]) for row in rows])


def typed(folder: Path, name: str) -> list[Row]:
    """Each row with the columns of its type."""
    types = {row["id"]: row for row in table(folder, f"{name}Type")}
    return [types[row["type"]] | row for row in table(folder, name)]


def join_nodes(nodes: list[Row], switches: list[Row]) -> tuple[list[Row], dict[str, int]]:
    """One row for each bus, and each node's bus. Closed switches join nodes."""
    leader = {node["id"]: node["id"] for node in nodes}
    is_auxiliary = {node["id"]: node["type"] == "auxiliary" for node in nodes}

    def find(node: str) -> str:
        while leader[node] != node:
            node = leader[node]
        return node

    for switch in switches:
        if switch["cond"] == "1":
            ends = (find(switch["nodeA"]), find(switch["nodeB"]))
            kept, joined = sorted(ends, key=is_auxiliary.__getitem__)
            leader[joined] = kept
    buses = [node for node in nodes if find(node["id"]) == node["id"]]
    position = {bus["id"]: number for number, bus in enumerate(buses)}
    return buses, {node: position[find(node)] for node in leader}


@dataclass
class Flows:
    """Each array has a row for each step of a batch."""

    vm_pu: Floats
    line_percent: Floats
    transformer_percent: Floats
    losses_kw: Floats


class Grid:
    """It has one load at each node that has a load, a generator or a battery."""

    def __init__(self, folder: Path) -> None:
        nodes = table(folder, "Node")
        self.buses, bus_of = join_nodes(nodes, table(folder, "Switch"))
        self.lines, self.transformers = typed(folder, "Line"), typed(folder, "Transformer")
        used = (row for name in ["Load", "RES", "Storage"] for row in table(folder, name))
        self.members = sorted({row["node"] for row in used})
        self.arrays: dict[ComponentType, Any] = {}
        self.add(ComponentType.node, len(self.buses), u_rated=1e3 * numbers(self.buses, "vmR"))
        self.add_lines(bus_of)
        self.add_transformers(bus_of)
        slacks = [row["node"] for row in table(folder, "ExternalNet")]
        set_points = {node["id"]: node["vmSetp"] for node in nodes}
        self.add(
            ComponentType.source,
            len(slacks),
            node=[bus_of[node] for node in slacks],
            status=1,
            u_ref=[float(set_points[node]) for node in slacks],
            sk=SLACK_VA,
        )
        self.add(
            ComponentType.sym_load,
            len(self.members),
            node=[bus_of[node] for node in self.members],
            status=1,
            type=LoadGenType.const_power,
            p_specified=0,
            q_specified=0,
        )
        self.model = PowerGridModel(self.arrays)

    def add(self, kind: ComponentType, count: int, **columns: object) -> None:
        array = initialize_array(DatasetType.input, kind, count)
        array["id"] = sum(map(len, self.arrays.values())) + np.arange(count)
        for name, values in columns.items():
            array[name] = values
        self.arrays[kind] = array

    def add_lines(self, bus_of: dict[str, int]) -> None:
        rows, km = self.lines, numbers(self.lines, "length")
        self.add(
            ComponentType.line,
            len(rows),
            from_node=[bus_of[row["nodeA"]] for row in rows],
            to_node=[bus_of[row["nodeB"]] for row in rows],
            from_status=1,
            to_status=1,
            r1=km * numbers(rows, "r"),
            x1=km * numbers(rows, "x"),
            c1=km * numbers(rows, "b") * 1e-6 / (2 * math.pi * 50),
            tan1=0,
            i_n=numbers(rows, "iMax"),
        )

    def add_transformers(self, bus_of: dict[str, int]) -> None:
        rows = self.transformers
        va, iron_w = 1e6 * numbers(rows, "sR"), 1e3 * numbers(rows, "pFe")
        self.add(
            ComponentType.transformer,
            len(rows),
            from_node=[bus_of[row["nodeHV"]] for row in rows],
            to_node=[bus_of[row["nodeLV"]] for row in rows],
            from_status=1,
            to_status=1,
            u1=1e3 * numbers(rows, "vmHV"),
            u2=1e3 * numbers(rows, "vmLV"),
            sn=va,
            uk=numbers(rows, "vmImp") / 100,
            pk=1e3 * numbers(rows, "pCu"),
            i0=np.maximum(numbers(rows, "iNoLoad") / 100, iron_w / va),
            p0=iron_w,
            winding_from=WindingType.delta,
            winding_to=WindingType.wye_n,
            clock=5,
            tap_side=BranchSide.from_side,
            tap_pos=numbers(rows, "tappos"),
            tap_min=numbers(rows, "tapMin"),
            tap_max=numbers(rows, "tapMax"),
            tap_nom=numbers(rows, "tapNeutr"),
            tap_size=10 * numbers(rows, "dVm") * numbers(rows, "vmHV"),
        )

    def batch(self, watts: Floats, var: Floats) -> Any:
        """The members' power, with a row for each step and a column for each member."""
        return {ComponentType.sym_load: {"p_specified": watts, "q_specified": var}}

    def solve(self, watts: Floats, var: Floats) -> Flows:
        ends = ["i_from", "i_to", "p_from", "p_to"]
        results = self.model.calculate_power_flow(
            update_data=self.batch(watts, var),
            output_component_types={
                ComponentType.node: ["u_pu"],
                ComponentType.line: ends,
                ComponentType.transformer: ends,
            },
        )
        lines, transformers = results[ComponentType.line], results[ComponentType.transformer]
        rated = 1e3 * numbers(self.transformers, "sR") / math.sqrt(3)
        upper = transformers["i_from"] * numbers(self.transformers, "vmHV") / rated
        lower = transformers["i_to"] * numbers(self.transformers, "vmLV") / rated
        amperes = np.maximum(lines["i_from"], lines["i_to"])
        losses = [(it["p_from"] + it["p_to"]).sum(axis=1) for it in (lines, transformers)]
        return Flows(
            vm_pu=results[ComponentType.node]["u_pu"],
            line_percent=100 * amperes / numbers(self.lines, "iMax"),
            transformer_percent=100 * np.maximum(upper, lower),
            losses_kw=(losses[0] + losses[1]) / 1e3,
        )
