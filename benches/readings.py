"""Measures the time and peak memory of `dezent profile` and `dezent readings import`.

Usage: python3 benches/readings.py target/release/dezent

It writes made-up meter exports into a temporary folder, and books each into a new ledger. Every
command runs with 1.5 GB of address space. It needs GNU time and prlimit.
"""

import json
import random
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

ADDRESS_SPACE_BYTES = 1_500_000_000
METER = "AT0010000000000000000000000000011"
START = datetime.fromisoformat("2015-01-01")
WORKBOOK = Path(__file__).parent.parent / "crates/meters/tests/reading/workbooks/meter.xlsx"
CONFIG = 'listen = "127.0.0.1:{}"\ntimezone = "UTC"\n[[group]]\nname = "north"\nlevel = 1\n'

Row = tuple[datetime, int, int]


class Cost(NamedTuple):
    cpu_seconds: float
    peak_bytes: int


def rows(days: int, minutes: int) -> Iterator[Row]:
    """Each interval's start, and its import and export in Wh."""
    dice = random.Random(1)
    for place in range(days * 1440 // minutes):
        yield START + timedelta(minutes=place * minutes), dice.randrange(99), dice.randrange(99)


def write_csv(path: Path, table: Iterator[Row]) -> None:
    with path.open("w") as file:
        file.write("Time,Import (kWh),Export (kWh)\n")
        file.writelines(f"{at:%Y-%m-%d %H:%M},0.{a:03},0.{b:03}\n" for at, a, b in table)


def write_xlsx(path: Path, table: Iterator[Row]) -> None:
    """The tests' workbook, with other rows in its sheet of data."""

    def text(cell: str) -> str:
        return f"<c t='inlineStr'><is><t>{cell}</t></is></c>"

    header = "".join(map(text, ["Time", "Import (kWh)", "Export (kWh)"]))
    body = "".join(
        f"<row><c t='d'><v>{at.isoformat()}</v></c>"
        f"<c><v>{a / 1000}</v></c><c><v>{b / 1000}</v></c></row>"
        for at, a, b in table
    )
    sheet = f"<worksheet><sheetData><row>{header}</row>{body}</sheetData></worksheet>"
    with zipfile.ZipFile(WORKBOOK) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name == "xl/worksheets/sheet2.xml" else old.read(name))


def new_ledger(dezent: Path, folder: Path) -> None:
    """Leaves a config whose ledger has one member."""
    folder.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        (folder / "dezent.toml").write_text(CONFIG.format(free.getsockname()[1]))
    (folder / "members.csv").write_text(f"name;meters;since\nanna;{METER};{START.date()}\n")
    quiet = subprocess.DEVNULL
    serve = [str(dezent), "serve", "--config", "dezent.toml"]
    add = [str(dezent), "member", "add", "--csv", "members.csv"]
    with subprocess.Popen(serve, cwd=folder, stdout=quiet, stderr=quiet) as server:
        try:
            for _ in range(100):
                if subprocess.call(add, cwd=folder, stdout=quiet, stderr=quiet) == 0:
                    return
                time.sleep(0.1)
            sys.exit("the server did not take the member")
        finally:
            server.terminate()


def measure(command: list[str], folder: Path, expected_wh: int) -> Cost:
    usage = folder / "usage"
    # A child of this process would count this process's memory as its own.
    timed = ["time", "-f", "%U %S %M", "-o", str(usage), "prlimit", f"--as={ADDRESS_SPACE_BYTES}"]
    report = json.loads(subprocess.check_output([*timed, *command, "--json"], cwd=folder))
    found_wh = round(report.get("meters", [report])[0]["import_kwh"] * 1000)
    if found_wh != expected_wh:
        sys.exit(f"{command} gave {found_wh} Wh, not {expected_wh}")
    user, system, kibibytes = usage.read_text().split()
    return Cost(float(user) + float(system), int(kibibytes) * 1024)


def main(dezent: Path, scratch: Path) -> None:
    files: list[tuple[str, Callable[[Path, Iterator[Row]], None], int, int]] = [
        ("a day, CSV", write_csv, 1, 15),
        ("a year, CSV", write_csv, 365, 15),
        ("ten years, CSV", write_csv, 3650, 15),
        ("ten years by 3 minutes, CSV", write_csv, 3650, 3),
        ("ten years, xlsx", write_xlsx, 3650, 15),
    ]
    commands = {
        "profile": ["profile", "--timezone", "UTC"],
        "readings import": ["readings", "import", "--config", "dezent.toml", "--member", "anna"],
    }
    new_ledger(dezent, scratch / "empty")
    base: dict[str, int] = {}
    print("| file | MB | command | CPU s | peak MB | above a day's, times the file |")
    print("|---|--:|---|--:|--:|--:|")
    for place, (name, write, days, minutes) in enumerate(files):
        folder = shutil.copytree(scratch / "empty", scratch / str(place))
        write(folder / "export", rows(days, minutes))
        size = (folder / "export").stat().st_size
        expected_wh = sum(row[1] for row in rows(days, minutes))
        for command, arguments in commands.items():
            seconds, peak = measure([str(dezent), *arguments, "export"], folder, expected_wh)
            ratio = (peak - base.setdefault(command, peak)) / size
            cells = f"{size / 1e6:.1f} | {command} | {seconds:.2f} | {peak / 1e6:.0f} | {ratio:.1f}"
            print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
