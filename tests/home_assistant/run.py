"""A real Home Assistant runs a battery and a wallbox through a live market, by the guide's recipe.

scripts/test-home-assistant starts this in a network namespace that has only loopback.
"""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path

import proxy
from home import ADDRESS, Home, eventually

HERE = Path(__file__).resolve().parent
SERVER, BROKER_PORT, PERIOD_H = "127.0.0.1:7450", 1883, 0.5 / 3600
CHARGE, DISCHARGE = "number.battery_charge_limit", "number.battery_discharge_limit"
CURRENT, SWITCH = "number.wallbox_current", "switch.wallbox_charging"
METER, PRICE = "sensor.grid_energy", "sensor.dezent_home_price"


def recipe() -> list[str]:
    """The devices' flags, as the guide has them."""
    guide = (HERE / "../../docs/guide/prosumer.md").read_text().replace("\\\n", " ")
    (command,) = re.findall(
        r"^dezent agent --save (--battery home-assistant:.*)", guide, re.MULTILINE
    )
    return shlex.split(command.replace("homeassistant.local:8123", ADDRESS))


class Test:
    def __init__(self, dezent: str, folder: Path, stack: ExitStack) -> None:
        self.dezent, self.folder, self.stack = dezent, folder, stack
        (folder / "home").mkdir()
        shutil.copy(HERE / "configuration.yaml", folder / "home")
        self.start("hass", sys.executable, "-m", "homeassistant", "--skip-pip", "-c", "home")
        # As root it would become another user, and this namespace has only one.
        broker = f"user root\nallow_anonymous true\nlistener {BROKER_PORT} 127.0.0.1\n"
        (folder / "mosquitto.conf").write_text(broker)
        self.start("broker", "mosquitto", "-c", "mosquitto.conf")
        config = f'listen = "{SERVER}"\n[[group]]\nname = "street"\nlevel = 1\n'
        (folder / "dezent.toml").write_text(config)
        self.start("server", dezent, "serve")
        self.start("proxy", sys.executable, str(HERE / "proxy.py"))
        self.home = Home()
        self.home.add_broker(BROKER_PORT)
        (folder / "token").write_text(self.home.token + "\n")
        print("Home Assistant", self.home.rest("api/config")["version"])

    def start(self, name: str, *command: str) -> subprocess.Popen[bytes]:
        out, log = (
            self.stack.enter_context((self.folder / f"{name}.{kind}").open("w"))
            for kind in ("out", "log")
        )
        process = subprocess.Popen(command, cwd=self.folder, stdout=out, stderr=log)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def agent(self, member: str, *flags: str) -> subprocess.Popen[bytes]:
        seat = ("--server", SERVER, "--member", member)
        return self.start(member, self.dezent, "agent", "--json", *seat, *flags)

    def home_agent(self, *more: str) -> subprocess.Popen[bytes]:
        meter = f"http://{ADDRESS}/api/states/sensor.grid_power"
        depart = (datetime.now(UTC) + timedelta(hours=12)).strftime("%H:%M")
        return self.agent(
            "home",
            *("--meter", meter, "--meter-password-file", "token", "--log", "trace"),
            *("--publish", f"mqtt://127.0.0.1:{BROKER_PORT}", *recipe()),
            *("--set", f"wallbox.depart={depart}", "--set", "wallbox.timezone=UTC", *more),
        )

    def controls(self) -> tuple[float, float, float, str]:
        charge, discharge, current = map(self.home.number, (CHARGE, DISCHARGE, CURRENT))
        return charge, discharge, current, self.home.state(SWITCH)

    def reaches(self, what: str, *controls: object) -> None:
        started = time.monotonic()
        eventually(what, lambda: self.controls() == controls)
        print(f"{what}: {controls} after {time.monotonic() - started:.0f} s")

    def test_devices(self, *more: str) -> tuple[int, str]:
        command = [self.dezent, "agent", "--test-devices", "--state", "none", *recipe(), *more]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        print(done.stdout + done.stderr, end="")
        return done.returncode, done.stderr

    def a_set_up_is_tried_and_left_as_it_was(self) -> None:
        found = self.controls()
        assert self.test_devices()[0] == 0
        self.home.turn("input_boolean.inverter_online", "off")
        code, said = self.test_devices("--set", "wallbox.switch_entity=switch.misspelt")
        assert code == 1 and f"{CHARGE} is unavailable" in said and "switch.misspelt" in said
        self.home.turn("input_boolean.inverter_online", "on")
        self.reaches("as found", *found)

    def tls_needs_a_trusted_certificate(self) -> None:
        url = f"home-assistants://127.0.0.1:{proxy.PORT}"
        flags = ("--set", f"battery.url={url}", "--set", f"wallbox.url={url}")
        code, said = self.test_devices(*flags)
        assert code == 1 and "certificate" in said
        os.environ["SSL_CERT_FILE"] = proxy.CERTIFICATE
        assert self.test_devices(*flags)[0] == 0
        del os.environ["SSL_CERT_FILE"]

    def books(self, cost: str) -> tuple[datetime, float, float]:
        """The time, the kWh and the cost, as of the meter's next step."""
        before = self.home.state(cost)
        eventually("a booking", lambda: self.home.state(cost) != before)
        states = {state["entity_id"]: state for state in self.home.rest("api/states")}
        at = datetime.fromisoformat(states[METER]["last_updated"])
        return at, float(states[METER]["state"]), float(states[cost]["state"])

    def billed(self, start: datetime, end: datetime) -> tuple[float, float]:
        """The kWh that the market's outcomes have, and their cost."""
        kwh = euros = 0.0
        for line in (self.folder / "home.out").read_text().splitlines():
            told = json.loads(line)
            if start <= datetime.fromisoformat(told["start"]) < end and told["price_ct"]:
                watts = told["reserve_watts"] + sum(fill["watts"] for fill in told["fills"])
                energy = (1 if told["side"] == "buy" else -1) * watts / 1000 * PERIOD_H
                kwh, euros = kwh + energy, euros + energy * told["price_ct"] / 100
        return kwh, euros

    def the_market_runs_the_devices(self) -> None:
        agent = self.home_agent()
        self.reaches("without a seller, the battery serves its home", 0, 600, 10, "off")
        plant = self.agent("plant", "--watts", "-30000")
        eventually("the car", lambda: self.controls()[2:] == (16, "on"))
        self.home.turn("input_boolean.car", "off")
        self.reaches("the car has left, and the battery buys", 3, 0, 16, "off")
        agent.kill()
        self.reaches("the agent is killed", 0, 0, 16, "on")
        assert self.home.token not in (self.folder / "home.log").read_text()

        plant.terminate()
        agent = self.home_agent()
        self.reaches("the agent is back", 0, 600, 16, "off")
        agent.terminate()
        assert agent.wait() == 0
        self.reaches("the agent has stopped", 0, 0, 16, "on")

    def the_energy_dashboard_books_what_the_market_bills(self) -> None:
        """A car in a hurry pays the reserve's price at first, and then a plant's."""
        self.home.turn("input_boolean.car", "on")
        # A battery follows its fills seconds late, which is settled apart from the outcomes.
        agent = self.home_agent("--set", "wallbox.need_kwh=900", "--set", "battery.trade=false")
        eventually("a price", lambda: re.fullmatch(r"[\d.]+", self.home.state(PRICE)))
        cost = self.home.book_energy(METER, PRICE)
        time.sleep(15)
        first, dear = self.books(cost), self.home.number(PRICE)
        time.sleep(60)
        self.agent("plant", "--watts", "-30000")
        time.sleep(60)
        last, cheap = self.books(cost), self.home.number(PRICE)
        agent.terminate()
        assert agent.wait() == 0
        kwh, euros = self.billed(first[0], last[0])
        metered, booked = last[1] - first[1], last[2] - first[2]
        print(f"the price fell from {dear} to {cheap} EUR/kWh")
        print(f"the market billed {kwh:.4f} kWh at {100 * euros:.3f} ct")
        print(f"the Energy dashboard booked {metered:.4f} kWh at {100 * booked:.3f} ct")
        # The price is published every 5 s, so its fall is booked that much too late. The firm
        # order may lie 200 W, or 3 %, below the meter while it evens out the car's start.
        assert cheap < dear and abs(booked / euros - 1) < 0.08 and abs(metered / kwh - 1) < 0.05

    def no_watchdog_is_left(self) -> None:
        listeners = {it["event"]: it["listener_count"] for it in self.home.rest("api/events")}
        assert not listeners.get("dezent_alive"), listeners


def main(dezent: str) -> None:
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "use scripts/test-home-assistant"
    folder = Path(tempfile.mkdtemp(prefix="home-assistant-"))
    print("the logs are in", folder)
    with ExitStack() as stack:
        test = Test(dezent, folder, stack)
        test.a_set_up_is_tried_and_left_as_it_was()
        test.tls_needs_a_trusted_certificate()
        test.no_watchdog_is_left()
        test.the_market_runs_the_devices()
        test.the_energy_dashboard_books_what_the_market_bills()
        test.no_watchdog_is_left()
    shutil.rmtree(folder)
    print("passed")


if __name__ == "__main__":
    main(sys.argv[1])
