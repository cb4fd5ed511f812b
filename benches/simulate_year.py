"""Times `dezent simulate --report` for a year of 40 members, each with a battery and a wallbox.

The baseline is a week of the same members in which every period is cleared, scaled to the year.
That week also shows how far the members' savings are from those of the live market.

Usage: simulate_year.py PATH_OF_DEZENT [FOLDER_TO_KEEP]
"""

import csv
import math
import random
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

MEMBERS = 40
START = datetime(2025, 1, 1, tzinfo=UTC)
QUARTER = timedelta(minutes=15)
DAYS = 365
WEEK = ["--from", "2025-04-07", "--to", "2025-04-14", "--no-baseline"]


def sunshine(dice: random.Random) -> list[float]:
    """The part of a roof's peak power in each quarter hour."""
    parts: list[float] = []
    for day in range(DAYS):
        summer = (1 - math.cos(2 * math.pi * (day + 10) / DAYS)) / 2
        half_day, sky = 4 + 4 * summer, dice.uniform(0.15, 1)
        for quarter in range(96):
            height = math.cos(min(abs(quarter / 4 - 11) / half_day, 1) * math.pi / 2)
            parts.append(height * (0.3 + 0.55 * summer) * dice.uniform(sky, (1 + sky) / 2))
    return parts


def write_scenario(folder: Path) -> None:
    dice = random.Random(1)
    sun = sunshine(dice)
    stamps = [(START + n * QUARTER).isoformat() for n in range(len(sun) + 1)]
    text = 'timezone = "Europe/Berlin"\n[[group]]\nname = "street"\nlevel = 1\n'
    for member in range(MEMBERS):
        mean_kw, roof_kw = dice.uniform(0.2, 0.7), dice.uniform(6, 20) * (member % 2)
        lines = ["start,end,import_kwh,export_kwh"]
        for n, part in enumerate(sun):
            habit = 1 + 0.5 * math.cos(2 * math.pi * (n % 96 - 72) / 96)
            kwh = (mean_kw * habit * dice.lognormvariate(-0.2, 0.6) - roof_kw * part) / 4
            lines.append(f"{stamps[n]},{stamps[n + 1]},{max(kwh, 0):.4f},{max(-kwh, 0):.4f}")
        (folder / f"{member}.csv").write_text("\n".join(lines))
        text += (
            f'[[member]]\nname = "home-{member}"\ngroup = "street"\nmeter = "{member}.csv"\n'
            f"battery = {{ kwh = {dice.randint(5, 12)}, kw = {dice.randint(3, 5)} }}\n"
            f"wallbox = {{ kw = 11, need_kwh = {dice.randint(4, 10)}, "
            f'arrive = "{dice.randint(15, 19)}:00", depart = "0{dice.randint(6, 8)}:00" }}\n'
        )
    (folder / "year.toml").write_text(text)


def simulate(dezent: Path, folder: Path, flags: list[str]) -> tuple[float, dict[str, float]]:
    """Returns the seconds that it took, and each member's savings."""
    started = time.monotonic()
    command = [str(dezent), "simulate", "year.toml", "--report", "report", *flags]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    seconds = time.monotonic() - started
    with (folder / "report/members.csv").open() as table:
        return seconds, {row["member"]: float(row["savings_ct"]) for row in csv.DictReader(table)}


def measure(dezent: Path, folder: Path) -> None:
    write_scenario(folder)
    week_seconds, live = simulate(dezent, folder, [*WEEK, "--period", "500ms"])
    _, sampled = simulate(dezent, folder, WEEK)
    errors = sorted(100 * abs(sampled[member] / live[member] - 1) for member in live)
    year_seconds, _ = simulate(dezent, folder, [])
    print(f"the year, with its report and further runs: {year_seconds:.0f} s")
    print(f"one seed with every period, scaled from a week: {week_seconds * DAYS / 7:.0f} s")
    print(f"savings in that week are off by {errors[MEMBERS // 2]:.1f} %, at most {errors[-1]:.1f} %")


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        measure(Path(sys.argv[1]).resolve(), Path(sys.argv[2] if sys.argv[2:] else temporary))


if __name__ == "__main__":
    main()
