"""A wallbox with a car, on PyPI's `ocpp`, which checks every message against the official schemas.

It takes a command a line on its input, and prints its state as a line of JSON five times a second.
"""

import argparse
import asyncio
import contextlib
import json
import ssl
import sys
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

from ocpp.exceptions import OCPPError
from ocpp.messages import Call, validate_payload
from ocpp.routing import on
from ocpp.v16 import ChargePoint, call, call_result, enums
from websockets import ConnectionClosed, Subprotocol
from websockets.asyncio.client import ClientConnection, connect
from websockets.headers import build_authorization_basic

VOLTS = 230
MOST_WATTS = 3 * 16 * VOLTS
TICK_S = 0.2
RUBBISH: list[str | bytes] = [
    "",
    "hello",
    "{}",
    "[" * 10_000,
    b"\xff\x00",
    '[3, "never asked", {}]',
    '[7, "a", {}]',
    '[2, "rubbish-1", "MakeCoffee", {}]',
    '[2, "rubbish-2", "StatusNotification", {"connectorId": 1}]',
    '[2, "rubbish-3", "MeterValues", {"connectorId": "one", "meterValue": []}]',
    '[2, "rubbish-4", "StatusNotification", {"connectorId": 1, "status": "Dancing"}]',
    '[2, "rubbish-5", "Heartbeat"]',
]


@dataclass
class State:
    """What the tests see."""

    watts: float = 0
    counted_wh: float = 0
    transaction: int | None = None
    profile: dict[str, Any] | None = None
    calls: list[str] = field(default_factory=list)
    errors_for_rubbish: list[str] = field(default_factory=list)
    invalid: list[str] = field(default_factory=list)
    open_connections: int = 0
    commands_done: int = 0


class Link(ChargePoint):  # type: ignore[misc]
    """One connection of a wallbox that supports no call but the one for profiles."""

    def __init__(self, wallbox: "Wallbox", socket: ClientConnection) -> None:
        super().__init__("box", socket, response_timeout=90)
        self.wallbox, self.socket = wallbox, socket

    async def route_message(self, raw_msg: str) -> None:
        state, (kind, unique_id, *rest) = self.wallbox.state, json.loads(raw_msg)
        if unique_id.startswith("rubbish"):
            state.errors_for_rubbish.append(rest[0])
            return
        if kind == 2:
            state.calls.append(rest[0])
            # The library checks only the calls that it has a handler for.
            try:
                await validate_payload(Call(unique_id, *rest), "1.6")
            except OCPPError as error:
                state.invalid.append(f"{raw_msg}: {error}")
        await super().route_message(raw_msg)

    @on("SetChargingProfile")  # type: ignore[untyped-decorator]
    def set_profile(self, connector_id: int, cs_charging_profiles: dict[str, Any]) -> Any:
        wallbox, unit = self.wallbox, cs_charging_profiles["charging_schedule"]["charging_rate_unit"]
        if wallbox.refuses or connector_id != 1 or unit != wallbox.options.unit:
            return call_result.SetChargingProfile(enums.ChargingProfileStatus.rejected)
        wallbox.state.profile = cs_charging_profiles
        return call_result.SetChargingProfile(enums.ChargingProfileStatus.accepted)


class FullLink(Link):
    """With the optional calls too."""

    @on("ClearChargingProfile")  # type: ignore[untyped-decorator]
    def clear_profile(self, **_: Any) -> Any:
        self.wallbox.state.profile = None
        return call_result.ClearChargingProfile(enums.ClearChargingProfileStatus.accepted)

    @on("GetConfiguration")  # type: ignore[untyped-decorator]
    def get_configuration(self, key: list[str]) -> Any:
        unit = "Power" if self.wallbox.options.unit == "W" else "Current"
        values = {"ChargingScheduleAllowedChargingRateUnit": unit, "MeterValueSampleInterval": "0"}
        known = [{"key": it, "readonly": False, "value": values[it]} for it in key if it in values]
        return call_result.GetConfiguration(known, [it for it in key if it not in values])

    @on("ChangeConfiguration")  # type: ignore[untyped-decorator]
    def change_configuration(self, **_: str) -> Any:
        return call_result.ChangeConfiguration(enums.ConfigurationStatus.accepted)

    @on("TriggerMessage")  # type: ignore[untyped-decorator]
    def trigger(self, **_: Any) -> Any:
        self.wallbox.told_status = None
        return call_result.TriggerMessage(enums.TriggerMessageStatus.accepted)

    @on("RemoteStartTransaction")  # type: ignore[untyped-decorator]
    def remote_start(self, id_tag: str, **_: Any) -> Any:
        self.wallbox.tag = id_tag
        return call_result.RemoteStartTransaction(enums.RemoteStartStopStatus.accepted)


class Wallbox:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options, self.state = options, State()
        self.clock_ahead = timedelta(seconds=options.clock_ahead_s)
        self.link: Link | None = None
        self.listeners: list[asyncio.Task[None]] = []
        self.is_plugged = self.refuses = False
        self.tag: str | None = None
        self.told_status: str | None = None
        self.started = self.now()

    def now(self) -> datetime:
        return datetime.now(UTC) + self.clock_ahead

    def allowed_watts(self) -> float:
        profile, now = self.state.profile, self.now()
        if profile is None or now >= datetime.fromisoformat(profile["valid_to"]):
            return MOST_WATTS
        schedule = profile["charging_schedule"]
        is_relative = profile["charging_profile_kind"] == "Relative"
        start = self.started if is_relative else datetime.fromisoformat(schedule["start_schedule"])
        if not 0 <= (now - start).total_seconds() < schedule.get("duration", float("inf")):
            return MOST_WATTS
        [period] = schedule["charging_schedule_period"]
        in_amps = schedule["charging_rate_unit"] == "A"
        return float(period["limit"]) * (VOLTS * period["number_phases"] if in_amps else 1)

    async def tell(self, request: Any) -> Any:
        """Returns none while the link is down."""
        if self.link is None:
            return None
        answer = asyncio.create_task(self.link.call(request, suppress=False))
        await asyncio.wait([answer, self.listeners[-1]], return_when=asyncio.FIRST_COMPLETED)
        try:
            return None if answer.cancel() else answer.result()
        except ConnectionClosed:
            return None
        except OCPPError as error:
            self.state.invalid.append(f"{request}: {error}")
            return None

    async def listen(self, link: Link) -> None:
        self.state.open_connections += 1
        with contextlib.suppress(ConnectionClosed):
            await link.start()
        self.state.open_connections -= 1

    async def connect(self) -> None:
        """Leaves any other connection open, as a wallbox does that has got a new address."""
        options = self.options
        login = build_authorization_basic("box", options.password)
        socket = await connect(
            options.url,
            subprotocols=[Subprotocol("ocpp1.6")],
            additional_headers={"Authorization": login} if options.password else None,
            ssl=ssl.create_default_context(cafile=options.ca) if options.ca else None,
            proxy=None,
            open_timeout=90,
            ping_interval=None,
        )
        assert socket.subprotocol == "ocpp1.6"
        self.link = (Link if options.plain else FullLink)(self, socket)
        self.listeners.append(asyncio.create_task(self.listen(self.link)))

    def disconnect(self) -> None:
        if self.link:
            self.link.socket.transport.abort()
        self.link = None

    async def boot(self) -> None:
        """Profiles do not survive this."""
        self.disconnect()
        self.state.profile = self.told_status = None
        await self.connect()
        await self.tell(call.BootNotification("Test wallbox", "dezent"))
        await self.tell(call.Heartbeat())
        await self.stop(enums.Reason.power_loss)

    async def stop(self, reason: enums.Reason) -> None:
        state = self.state
        if state.transaction is not None:
            count, time = round(state.counted_wh), self.now().isoformat()
            await self.tell(call.StopTransaction(count, time, state.transaction, reason))
        state.transaction = None

    async def obey(self, command: str) -> None:
        match command.split():
            case ["plug"]:
                self.is_plugged = True
            case ["card"]:
                self.tag = "card"
            case ["unplug"]:
                self.is_plugged, self.tag = False, None
                await self.stop(enums.Reason.ev_disconnected)
            case ["boot"]:
                await self.boot()
            case ["connect"]:
                await self.connect()
            case ["connect", url]:
                self.options.url = url
                await self.connect()
            case ["disconnect"]:
                self.disconnect()
            case ["refuse" | "accept" as word]:
                self.refuses = word == "refuse"
            case ["skip", seconds]:
                self.clock_ahead += timedelta(seconds=int(seconds))
            case ["rubbish"] if self.link:
                for frame in RUBBISH:
                    await self.link.socket.send(frame)
            case ["oversized"] if self.link:
                with contextlib.suppress(ConnectionClosed):
                    await self.link.socket.send(" " * (2 << 20))
            case _:
                raise ValueError(command)
        self.state.commands_done += 1

    async def tick(self) -> None:
        state, time = self.state, self.now().isoformat()
        if self.is_plugged and self.tag and state.transaction is None:
            await self.tell(call.Authorize(self.tag))
            answer = await self.tell(call.StartTransaction(1, self.tag, round(state.counted_wh), time))
            state.transaction, self.started = answer and answer.transaction_id, self.now()
        state.watts = 0 if state.transaction is None else self.allowed_watts()
        state.counted_wh += state.watts * TICK_S / 3600

        status = "Preparing" if self.is_plugged else "Available"
        if state.transaction is not None:
            status = "Charging" if state.watts else "SuspendedEVSE"
        if status != self.told_status:
            self.told_status = status
            no_error = enums.ChargePointErrorCode.no_error
            await self.tell(call.StatusNotification(1, no_error, enums.ChargePointStatus(status)))
        if state.transaction is not None:
            phase = {"measurand": "Power.Active.Import", "unit": "kW", "value": str(state.watts / 3e3)}
            samples = [{"value": str(round(state.counted_wh))}]
            samples += [phase | {"phase": name} for name in ("L1", "L2", "L3")]
            values = [{"timestamp": time, "sampled_value": samples}]
            await self.tell(call.MeterValues(1, values, state.transaction))


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("--plain", action="store_true", help="support no optional call")
    parser.add_argument("--unit", choices=["A", "W"], default="A", help="the one that it takes")
    parser.add_argument("--clock-ahead-s", type=int, default=0, help="it never sets its clock")
    parser.add_argument("--password", default="")
    parser.add_argument("--ca", help="the authority of the agent's certificate")
    wallbox, commands = Wallbox(parser.parse_args()), asyncio.StreamReader()
    protocol = asyncio.StreamReaderProtocol(commands)
    await asyncio.get_running_loop().connect_read_pipe(lambda: protocol, sys.stdin)
    await wallbox.boot()
    while not commands.at_eof():
        try:
            line = await asyncio.wait_for(commands.readline(), TICK_S)
        except TimeoutError:
            line = b""
        if line:
            await wallbox.obey(line.decode())
        await wallbox.tick()
        print(json.dumps(asdict(wallbox.state), default=float), flush=True)


if __name__ == "__main__":
    asyncio.run(main())
