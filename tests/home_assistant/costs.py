"""What the Energy dashboard has booked, against the market's outcomes."""

import json
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

PERIOD = timedelta(milliseconds=500)
# The price is published every 5 s, and the meter steps every second.
PRICE_LATE_H = 6 / 3600
# Orders even out the moment in which the agent took the car over.
EVENING_OUT = 0.01


class Booking(NamedTuple):
    at: datetime
    kwh: float
    euros: float


class Period(NamedTuple):
    start: datetime
    kw: float
    euros_per_hour: float


def read_periods(outcomes: Path) -> list[Period]:
    """Each period's orders together."""
    periods: dict[str, Period] = {}
    for told in map(json.loads, outcomes.read_text().splitlines()):
        watts = told["reserve_watts"] + sum(fill["watts"] for fill in told["fills"])
        kw = (1 if told["side"] == "buy" else -1) * watts / 1000
        start = datetime.fromisoformat(told["start"])
        before = periods.get(told["start"], Period(start, 0, 0))
        euros = before.euros_per_hour + kw * (told["price_ct"] or 0) / 100
        periods[told["start"]] = Period(start, before.kw + kw, euros)
    return list(periods.values())


def compare(
    what: str, periods: list[Period], first: Booking, last: Booking, late_kwh: float = 0
) -> None:
    """`late_kwh` is how far the devices may be from their fills, which a bill settles apart."""
    kwh = euros = 0.0
    for period in periods:
        overlap = min(period.start + PERIOD, last.at) - max(period.start, first.at)
        hours = max(overlap / timedelta(hours=1), 0)
        kwh, euros = kwh + period.kw * hours, euros + period.euros_per_hour * hours
    metered, booked = last.kwh - first.kwh, last.euros - first.euros

    seen = [it for it in periods if first.at - timedelta(hours=PRICE_LATE_H) <= it.start < last.at]
    prices = [it.euros_per_hour / it.kw for it in seen]
    moved = sum(abs(after - before) for before, after in pairwise(prices))
    late_euros = moved * max(it.kw for it in seen) * PRICE_LATE_H + late_kwh * max(prices)
    print(
        f"{what}, for {(last.at - first.at).seconds} s: the market billed {kwh:.4f} kWh at "
        f"{100 * euros:.3f} ct, and the dashboard booked {metered:.4f} kWh at "
        f"{100 * booked:.3f} ct; delays may explain {100 * late_euros:.3f} ct"
    )
    assert abs(metered - kwh) <= EVENING_OUT * kwh + late_kwh
    assert abs(booked - euros) <= EVENING_OUT * euros + late_euros
