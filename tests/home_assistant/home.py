"""A fresh Home Assistant on loopback, as its owner sets it up."""

import json
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable
from typing import Any, TypeVar

from websockets.sync.client import connect

ADDRESS = "127.0.0.1:8123"
CLIENT = f"http://{ADDRESS}/"
PATIENCE_S = 300

T = TypeVar("T")


def eventually(what: str, probe: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        try:
            if found := probe():
                return found
        except (urllib.error.URLError, ConnectionError):
            pass
        time.sleep(0.25)
    raise TimeoutError(f"waited in vain for {what}")


class Home:
    def __init__(self) -> None:
        """Onboards an owner, who makes a long-lived access token."""
        self.token = ""
        eventually("Home Assistant", lambda: self.rest("api/onboarding"))
        owner = {"name": "Owner", "username": "owner", "password": "only-a-test"}
        made = self.rest("api/onboarding/users", {**owner, "client_id": CLIENT, "language": "en"})
        grant = {"grant_type": "authorization_code", "code": made["auth_code"], "client_id": CLIENT}
        form = urllib.parse.urlencode(grant).encode()
        with urllib.request.urlopen(CLIENT + "auth/token", form) as reply:
            self.token = json.load(reply)["access_token"]
        eventually("its start", lambda: self.rest("api/config")["state"] == "RUNNING")
        self.token = self.command("auth/long_lived_access_token", client_name="dezent", lifespan=1)

    def rest(self, path: str, data: object = None) -> Any:
        body = None if data is None else json.dumps(data).encode()
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        with urllib.request.urlopen(urllib.request.Request(CLIENT + path, body, headers)) as reply:
            return json.load(reply)

    def command(self, kind: str, **fields: object) -> Any:
        with connect(f"ws://{ADDRESS}/api/websocket", proxy=None) as socket:
            socket.recv()
            socket.send(json.dumps({"type": "auth", "access_token": self.token}))
            socket.recv()
            socket.send(json.dumps({"id": 1, "type": kind, **fields}))
            answer = json.loads(socket.recv())
        assert answer["success"], answer
        return answer["result"]

    def state(self, entity: str) -> str:
        return str(self.rest(f"api/states/{entity}")["state"])

    def number(self, entity: str) -> float:
        return float(self.state(entity))

    def turn(self, helper: str, position: str) -> None:
        self.rest(f"api/services/input_boolean/turn_{position}", {"entity_id": helper})

    def add_broker(self, port: int) -> None:
        flows = "api/config/config_entries/flow"
        flow = self.rest(flows, {"handler": "mqtt"})
        other = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
        broker = {"broker": "127.0.0.1", "port": port, "protocol": "5", "other_settings": other}
        done = self.rest(f"{flows}/{flow['flow_id']}", broker)
        assert done["type"] == "create_entry", done["errors"]

    def book_energy(self, meter: str, price: str) -> str:
        """Sets the Energy dashboard up, and returns the sensor in which it books the cost."""
        grid = {"stat_energy_from": meter, "entity_energy_price": price, "cost_adjustment_day": 0}
        self.command("energy/save_prefs", energy_sources=[{"type": "grid", **grid}])
        costs = eventually("the cost", lambda: self.command("energy/info")["cost_sensors"])
        return str(costs[meter])
