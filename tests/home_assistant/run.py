"""A real Home Assistant runs a battery and a wallbox through a live market, by the guide's recipe.

scripts/test-home-assistant starts this in a network namespace that has only loopback.
"""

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
from costs import Booking, compare, read_periods
from home import ADDRESS, Home, eventually

HERE = Path(__file__).resolve().parent
SERVER, BROKER_PORT = "127.0.0.1:7450", 1883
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
        self.hass = self.start_hass()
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

    def start_hass(self) -> subprocess.Popen[bytes]:
        return self.start("hass", sys.executable, "-m", "homeassistant", "--skip-pip", "-c", "home")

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

    def books(self, cost: str) -> Booking:
        """As of the meter's next step."""
        before = self.home.state(cost)
        eventually("a booking", lambda: self.home.state(cost) != before)
        states = {state["entity_id"]: state for state in self.home.rest("api/states")}
        at = datetime.fromisoformat(states[METER]["last_updated"])
        return Booking(at, float(states[METER]["state"]), float(states[cost]["state"]))

    def the_market_runs_the_devices(self) -> None:
        agent = self.home_agent()
        self.reaches("without a seller, the battery serves its home", 0, 600, 10, "off")
        plant = self.agent("plant", "--watts", "-30000")
        eventually("the car", lambda: self.controls()[2:] == (16, "on"))
        self.hass.terminate()
        self.hass.wait()
        self.hass = self.start_hass()
        eventually("its restart", lambda: self.home.rest("api/config")["state"] == "RUNNING")
        eventually("the car, whose entities were reset", lambda: self.controls()[2:] == (16, "on"))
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
        """A car in a hurry, which is charging already, pays the reserve and then a plant."""
        self.home.turn("input_boolean.car", "on")
        agent = self.home_agent("--set", "wallbox.need_kwh=900")
        eventually("a price", lambda: re.fullmatch(r"[\d.]+", self.home.state(PRICE)))
        cost = self.home.book_energy(METER, PRICE)
        self.reaches("the battery helps the car", 0, 5000, 16, "on")
        dear = self.books(cost)
        time.sleep(30)
        turning = self.books(cost)
        self.agent("plant", "--watts", "-30000")
        self.reaches("the battery buys", 3, 0, 16, "on")
        cheap = self.books(cost)
        time.sleep(30)
        settled = self.books(cost)
        time.sleep(30)
        last = self.books(cost)
        agent.terminate()
        assert agent.wait() == 0
        periods = read_periods(self.folder / "home.out")
        assert max(period.kw for period in periods) < 14.8, "the car was ordered twice"
        compare("at the reserve's price", periods, dear, turning)
        # The battery turns from 5 kW out to 3 kW in. It follows its fills' mean over its hold and
        # lag of 10 s, in steps of 5 s, and at full power it cannot make up for that.
        compare("while the battery turns", periods, turning, cheap, late_kwh=8 * 15 / 3600)
        compare("while the plant's price settles", periods, cheap, settled)
        compare("at the plant's price", periods, settled, last)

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
