"""The peer for `dezent bench --peer`: ASSUME's pay-as-clear auction on the book from stdin.

Each line has a side, watts and a price. It prints the median CPU seconds of one clearing.
"""

import statistics
import sys
import time
from datetime import UTC, datetime, timedelta
from typing import Any

from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.simple import PayAsClearRole
from dateutil import rrule

START = datetime(2016, 6, 21, tzinfo=UTC)
HOUR = timedelta(hours=1)
SECONDS_OF_REPEATS = 2


def order(line: str) -> dict[str, Any]:
    side, watts, price = line.split()
    return {
        "start_time": START,
        "end_time": START + HOUR,
        "only_hours": None,
        "volume": int(watts) if side == "sell" else -int(watts),
        "price": float(price),
    }


def main() -> None:
    lines = sys.stdin.readlines()
    hours = rrule.rrule(rrule.HOURLY, dtstart=START, until=START + 24 * HOUR)
    config = MarketConfig(opening_hours=hours, market_products=[MarketProduct(HOUR, 1, HOUR)])
    market = PayAsClearRole(config)
    laps: list[float] = []
    while sum(laps) < SECONDS_OF_REPEATS:
        # Clearing writes into the orders, so each lap gets new ones.
        book = [order(line) for line in lines]
        started = time.process_time()
        accepted, *_ = market.clear(book, [(START, START + HOUR, None)])
        laps.append(time.process_time() - started)
        if not accepted:
            sys.exit("ASSUME accepted no order, so its time would mean nothing")
    print(statistics.median(laps))


if __name__ == "__main__":
    main()
