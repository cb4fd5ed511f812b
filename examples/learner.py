"""A learner for the simulator, to copy and change.

    dezent simulate paper --to 2016-06-21T12:01 --learner "exec:python3 examples/learner.py"

Each member keeps one number per side: how far it gives way, from 0 to 1. The number jumps up
when the reserve had a share, and otherwise creeps down. docs/reference/learners.md describes the lines.
"""

import json
import sys
from collections import defaultdict

JUMP = 0.25
CREEP = 0.005


def strategy(side: str, give: float, floor_ct: float, ceiling_ct: float) -> dict[str, float]:
    """Opens closer to the middle of the frame, and concedes faster, the larger `give` is."""
    edge = floor_ct if side == "buy" else ceiling_ct
    middle = (floor_ct + ceiling_ct) / 2
    return {"opening_ct": edge + give * (middle - edge), "concession": 200 + 3_000 * give**2}


def main() -> None:
    rules = json.loads(sys.stdin.readline())["rules"]
    gives: defaultdict[tuple[int, str], float] = defaultdict(lambda: 0.5)

    for line in sys.stdin:
        batch = json.loads(line)
        rules = batch.get("rules", rules)
        for outcome in batch["outcomes"]:
            key = (outcome["member"], outcome["side"])
            change = JUMP if outcome["reserve_w"] > 0 else -CREEP
            gives[key] = min(1.0, max(0.0, gives[key] + change))

        answer = [
            strategy(
                order["side"],
                gives[order["member"], order["side"]],
                rules["floor_ct"],
                rules["ceiling_ct"],
            )
            for order in batch["orders"]
        ]
        # The simulator waits for this line, so it must not sit in a buffer.
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
