"""The Compose file, as Compose reads it. All services but Grafana then run in the lab."""

import json
import unittest
from dataclasses import replace
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from common import DEPLOY, Failed, eventually, run
from lab import NOBODY, Container, Lab, Mount, Running, dezent_image, postgres_image

PASSWORDS = {"POSTGRES_PASSWORD": "open/se@same", "GRAFANA_PASSWORD": "let-me-in"}
CONFIG = (
    "docker-compose",
    "--env-file",
    "/dev/null",
    "-f",
    DEPLOY / "compose/compose.yaml",
    "config",
)
PROMETHEUS = ("--config.file=/etc/prometheus/prometheus.yml", "--storage.tsdb.path=/prometheus")
IMAGES = {
    "dezent": dezent_image(),
    "eclipse-mosquitto": Container(),
    "postgres": postgres_image(),
    "prom/prometheus": Container(entrypoint=("prometheus",), command=PROMETHEUS, user=NOBODY),
}


def services() -> dict[str, Any]:
    found: dict[str, Any] = json.loads(run(*CONFIG, "--format", "json", env=PASSWORDS))["services"]
    return found


class Stack:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        self.services = {name: it for name, it in services().items() if name != "grafana"}
        self.running: dict[str, Running] = {}

    def up(self) -> None:
        needs = {name: it.get("depends_on", {}) for name, it in self.services.items()}
        for name in TopologicalSorter(needs).static_order():
            for other, need in needs[name].items():
                self._wait(other, need["condition"])
            self.running[name] = self.lab.start(name, self._container(name))

    def stop(self, *names: str) -> None:
        for name in names:
            self.running.pop(name).stop()

    def exec(self, name: str, line: str) -> str:
        return self.lab.exec(self._container(name), *line.split())

    def query(self, query: str) -> list[float]:
        answer = self.lab.get(
            "http://prometheus:9090/api/v1/query", "--data-urlencode", f"query={query}"
        )
        return [float(series["value"][1]) for series in json.loads(answer)["data"]["result"]]

    def _wait(self, name: str, condition: str) -> None:
        if condition == "service_completed_successfully":
            self.running[name].wait()
        elif condition == "service_healthy":
            check = " ".join(self.services[name]["healthcheck"]["test"][1:])
            eventually(f"{name} to be healthy", lambda: self.exec(name, check))

    def _container(self, name: str) -> Container:
        service = self.services[name]
        image = IMAGES[service["image"].partition(":")[0]]
        entrypoint = service.get("entrypoint")

        def mount(volume: dict[str, Any]) -> Mount:
            source = volume["source"]
            path = Path(source) if volume["type"] == "bind" else self.lab.volume(source, image.user)
            return Mount(path, volume["target"], volume.get("read_only", False))

        return replace(
            image,
            host=service.get("network_mode", name).removeprefix("service:"),
            entrypoint=tuple(entrypoint or image.entrypoint),
            command=tuple(service.get("command") or (() if entrypoint else image.command)),
            is_read_only=service.get("read_only", False),
            env=service.get("environment", {}),
            mounts=tuple(mount(volume) for volume in service["volumes"]),
        )


class Compose(unittest.TestCase):
    def test_there_is_no_default_password(self) -> None:
        for name in PASSWORDS:
            with self.assertRaisesRegex(Failed, name):
                run(*CONFIG, env={**PASSWORDS, name: ""})

    def test_mounts_exist_and_ports_stay_on_loopback(self) -> None:
        for service in services().values():
            for volume in service["volumes"]:
                self.assertTrue(volume["type"] != "bind" or Path(volume["source"]).exists(), volume)
            for port in service.get("ports", []):
                self.assertEqual(port["host_ip"], "127.0.0.1")

    def test_the_stack_trades_charges_is_scraped_and_starts_again(self) -> None:
        with Lab() as lab:
            stack = Stack(lab)
            stack.up()

            def ledger(query: str) -> list[str]:
                url = "postgres://dezent@postgres/dezent"
                asking = Container(
                    host="visitor", env={"PGPASSWORD": PASSWORDS["POSTGRES_PASSWORD"]}
                )
                return lab.exec(asking, "psql", url, "-Atc", query).split()

            levels = "SELECT DISTINCT level FROM contracts ORDER BY 1"
            eventually("trade on three levels", lambda: ledger(levels) == ["1", "2", "3"])
            car = "dezent charging vehicle --broker mqtt://car1@mosquitto --password-file passwords/car1"
            reserve = f"{car} reserve --need-kwh 10 --departure 1h"
            self.assertIn("depot/1", eventually("a plug", lambda: stack.exec("charging", reserve)))
            stack.exec("charging", f"{car} plug-in depot/1")
            bought = "SELECT 1 FROM contracts WHERE buyer = 'depot' AND time_ms > {} LIMIT 1"
            eventually("the station to buy", lambda: ledger(bought.format(0)))
            eventually("all targets", lambda: stack.query('up{instance=~".*:9450"}') == [1] * 4)
            self.assertEqual(stack.query("count(dezent_trading)"), [14])
            for host in "host-1", "charging":
                with self.assertRaisesRegex(Failed, "401"):
                    lab.get(f"http://{host}:9450/metrics")

            stack.stop("members", "charging", "host-3", "host-2", "host-1")
            stack.stop("mosquitto", "prometheus", "postgres")
            stack.up()
            now = ledger("SELECT max(time_ms) FROM records")[0]
            eventually("more trade", lambda: ledger(bought.format(now)))
            audit = json.loads(
                stack.exec("host-1", "dezent audit --json --config grid/host-1/dezent.toml")
            )
            self.assertEqual((audit["ok"], audit["ledger"]["groups"]), (True, 14))
