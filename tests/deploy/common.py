"""Running programs, and waiting for them."""

import os
import subprocess
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

PROJECT = Path(__file__).resolve().parents[2]
DEPLOY = PROJECT / "deploy"
DEZENT = Path(os.environ.get("DEZENT", PROJECT / "target/debug/dezent")).resolve()
# Only something broken makes a test wait this long.
PATIENCE_S = 120

T = TypeVar("T")


class Failed(AssertionError):
    """A program has ended with an error. The message has what it printed."""


def run(*words: str | Path, stdin: str = "", env: Mapping[str, str] | None = None) -> str:
    """Needs success, and returns stdout."""
    command = [str(word) for word in words]
    ended = subprocess.run(
        command,
        input=stdin,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=5 * PATIENCE_S,
        check=False,
    )
    if ended.returncode != 0:
        raise Failed(f"{command} ended with {ended.returncode}:\n{ended.stdout}{ended.stderr}")
    return ended.stdout


def eventually(what: str, probe: Callable[[], T | None]) -> T:
    """Polls until `probe` runs without failure, and gives something true."""
    deadline = time.monotonic() + PATIENCE_S
    last = ""
    while time.monotonic() < deadline:
        try:
            if found := probe():
                return found
        except Failed as failure:
            last = str(failure)
        time.sleep(0.2)
    raise AssertionError(f"waited in vain for {what}\n{last}")


def commands(page: str, heading: str) -> str:
    """The `sh` blocks in one section of the manual."""
    section = (PROJECT / "docs/guide" / page).read_text().split(f"\n## {heading}\n")[1]
    blocks = section.partition("\n## ")[0].split("```sh\n")[1:]
    return "".join(block.partition("```")[0] for block in blocks)
