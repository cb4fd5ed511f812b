"""Runs dezent and other programs for a script that starts its own servers."""

import re
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from urllib.request import Request, urlopen

from chromium import PATIENCE_MS

DEZENT = sys.argv[1]


def run(*words: str) -> str:
    ended = subprocess.run(words, check=False, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout.strip()


def eventually(holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def start(running: ExitStack, *words: str, log: Path | None = None) -> subprocess.Popen[bytes]:
    """It is killed when `running` closes."""
    errors = running.enter_context(log.open("w")) if log else None
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=errors)
    running.enter_context(process)
    running.callback(process.kill)
    return process


class Server:
    """It has a folder of its own. `config` is the whole file but for `listen`."""

    def __init__(self, running: ExitStack, folder: str, config: str) -> None:
        self.running, self.folder = running, Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.config = self.folder / "dezent.toml"
        self.config.write_text(f'listen = "127.0.0.1:0"\n{config}')
        self.start()
        self.address = self.logged("listening on ")
        self.config.write_text(f'listen = "{self.address}"\n{config}')

    def start(self) -> None:
        words = [DEZENT, "serve", "--config", str(self.config)]
        self.process = start(self.running, *words, log=self.folder / "log")

    def logged(self, text: str) -> str:
        """The word that follows `text` in the log."""

        def found() -> list[str]:
            log = (self.folder / "log").read_text()
            assert self.process.poll() is None, log
            return re.findall(rf"{text}(\S+)\s", log)

        eventually(found)
        return found()[0]

    def command(self, *words: str) -> str:
        return run(DEZENT, *words, "--config", str(self.config))

    def agent(self, name: str, watts: int, *flags: str) -> subprocess.Popen[bytes]:
        """It trades in plain text, unless the flags have a token."""
        seat = [] if "--join" in flags else ["--server", self.address, "--member", name]
        words = [DEZENT, "agent", "--learner", "static", "--watts", str(watts), *seat, *flags]
        return start(self.running, *words, "--state", str(self.folder / name))

    def metric(self, series: str) -> float:
        token = (self.folder / "state/keys/metrics-token").read_text().strip()
        request = Request(self.logged("metrics at "), headers={"authorization": f"Bearer {token}"})
        with urlopen(request) as answer:
            lines = answer.read().decode().splitlines()
        values = (float(line.split()[-1]) for line in lines if line.startswith(f"{series} "))
        return next(values, float("nan"))
