"""The app: finds the sensors, then serves hosts and records alone until power goes."""

import asyncio
import sys
from binascii import hexlify
from time import ticks_diff, ticks_ms

import machine

from precord_fw import modules, panel, settings
from precord_fw.capture import Capture
from precord_fw.clock import Clock, random_id, uptime_ms
from precord_fw.links.usb import Usb
from precord_fw.requests import Requests
from precord_shared import events, messages, plans, streams
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_fw.capture import Sink
    from precord_fw.clock import Ticks
    from precord_fw.drivers import Sensor
    from precord_fw.links import Link
    from precord_fw.links.ble import Ble
    from precord_fw.log import Store
    from precord_shared.messages import Json

_TICK_MS = const(20)
_PANEL_MS = const(50)
_WATCHDOG_MS = const(8000)
_REPL_WATCHDOG_MS = const(3_600_000)  # an ESP32's watchdog cannot be stopped, only slowed
_POWER_ON_MS = const(3000)  # a host gets this long to start a capture of its own
_ALERT_MS = const(30000)
_LOW_MV = const(3400)  # the regulator's 3.3 V sags soon after
_LOW_SECONDS = const(5)
_CLOSING_BYTES = const(2048)  # room for a log's last events, status and END


class App:
    def __init__(self, clock: Clock) -> None:
        with open("board.json", "rb") as file:
            board = messages.from_json(file.read())
        self.name: str = board["name"]
        self.unit = hexlify(machine.unique_id()).decode()
        self.clock = clock
        self.faults: dict[str, str] = {}
        startup = modules.load("startup")
        self.sensors: dict[str, Sensor] = startup.find_sensors(board, self.faults)
        self.stores: list[Store] = startup.open_stores(board, self.faults)
        self.capture: Capture | None = None
        self.ended: Json | None = None
        powered_on = machine.reset_cause() == machine.PWRON_RESET
        self.start_on_power = powered_on and bool(self._profile()["on_power"])
        self.battery_mv: int | None = None
        self._battery = None
        if "battery" in board:
            from precord_fw.drivers.battery import Battery

            self._battery = Battery(board["battery"])
        self._low_seconds = self._reserve_ms = 0
        self._alerted: Ticks | None = None
        self._panel = panel.Panel(board)
        self._requests = Requests(self)
        self.usb = Usb(self._requests.answer, board["console"] == "usb")
        self.links: list[Link] = [self.usb]
        self.ble: Ble | None = None
        if self._profile()["ble"]:
            self.ble = startup.start_radio(
                self._requests.answer, self.unit, self.sensors, self.faults
            )
        if self.ble:
            self.links.append(self.ble)
        modules.unload("precord_fw.startup")
        modules.unload("precord_shared.gatt")
        self._resident = modules.loaded()

    def _profile(self) -> "Json":
        return plans.profile(settings.load("standalone"))

    def available(self, detectors: "list[str]") -> "list[str]":
        return sorted(name for name in detectors if streams.DETECTORS[name] in self.sensors)

    def alone(self) -> bool:
        return self.capture is not None and self.capture.sink not in self.links

    def notice(self, stream: int, kind: int, values: "tuple[int, ...]") -> None:
        if kind == events.ALERT:
            self._alerted = ticks_ms()
        for link in self.links:
            link.notice(stream, kind, values)

    def start(self, sink: "Sink", plan: "Json") -> None:
        self.start_on_power = False
        self.stop("replaced")
        self._requests.sync = None
        modules.unload_since(self._resident)
        modules.packing(True)
        try:
            self.capture = Capture(self, sink, plan)
        finally:
            modules.packing(False)
        self.capture.start()

    def stop(self, reason: str) -> None:
        alone, capture, self.capture = self.alone(), self.capture, None
        if capture:
            self.ended = capture.finish(reason)
        if alone:
            self.stores[0].close()
            self.clock.keep("log", None)

    def record_alone(self) -> None:
        """Start a log, or resume the one that a reset cut short."""
        self.start_on_power = False
        profile = self._profile()
        log, began_ms = self.clock.kept.get("log") or (random_id(), None)
        detectors = profile["detectors"]
        if detectors is None:
            detectors = plans.usual_detectors(self.sensors, bool(settings.load("monitor")))
        plan: Json = {
            "id": log,
            "raw": [name for name in profile["raw"] if name in self.sensors],
            "detectors": self.available(detectors),
            "duration_ms": plans.MAX_HOURS * 3_600_000,
            "from_ms": 0 if began_ms is None else uptime_ms() - began_ms,
        }
        if not self.stores or self._halted() or not (plan["raw"] or plan["detectors"]):
            return
        try:
            self.stores[0].open(log)
        except OSError as error:
            self.faults["log"] = str(error)
            return
        self._reserve_ms = profile["hours"] * 3_600_000
        self.start(self.stores[0], plan)
        self.clock.keep("log", [log, uptime_ms() - plan["from_ms"]])

    def _halted(self) -> "str | None":
        """Why the board cannot record alone."""
        if self._low_seconds >= _LOW_SECONDS:
            return "battery"
        if self.stores and self.stores[0].free_bytes() < _CLOSING_BYTES:
            return "full"
        return "storage" if self.alone() and self.stores[0].failed else None

    def _guard_log(self, capture: Capture) -> None:
        """Raw samples give way to the events still to come, and the log closes while it can."""
        to_come_s = max(self._reserve_ms - capture.time_ms, 600_000) // 1000
        if self.stores[0].free_bytes() < to_come_s * plans.EVENT_BYTES_PER_S + _CLOSING_BYTES:
            for channel in capture.channels:
                channel.drop_raw()
        reason = self._halted()
        if reason:
            self.stop(reason)

    def _pattern(self) -> int:
        if self._alerted is not None:
            if ticks_diff(ticks_ms(), self._alerted) < _ALERT_MS:
                return panel.ALERT
            self._alerted = None
        if self.ble and self.ble.bonds.inviting():
            return panel.PAIRING
        if any(link.connected() for link in self.links) or (self.capture and not self.alone()):
            return panel.CONNECTED
        if self.capture:
            return panel.ALONE
        return panel.HALTED if self._halted() else panel.UNCONNECTED

    async def _capture_task(self) -> None:
        while True:
            if self.capture and not self.capture.tick():
                self.stop("done")
            await asyncio.sleep_ms(_TICK_MS)

    async def _link_task(self) -> None:
        while True:
            self._requests.pump()
            busy = False
            for link in self.links:
                link.pump()
                busy = busy or link.hurried()
            await asyncio.sleep_ms(1 if busy else _TICK_MS)

    async def _panel_task(self) -> None:
        while True:
            press = self._panel.press()
            if press == panel.LONG and self.ble:
                self.ble.bonds.open()
            elif press == panel.SHORT:
                if self.capture:
                    self.stop("button")
                else:
                    self.record_alone()
            self._panel.show(self._pattern())
            await asyncio.sleep_ms(_PANEL_MS)

    async def _care_task(self) -> None:
        watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        booted = ticks_ms()
        if self.clock.kept.get("log"):
            self.record_alone()
        while True:
            watchdog.feed()
            modules.packing(False)
            self.battery_mv = self._battery.millivolts() if self._battery else None
            if self.ble:
                self.ble.show_battery(self.battery_mv)
            low = self.battery_mv is not None and self.battery_mv < _LOW_MV
            self._low_seconds = min(self._low_seconds + 1, _LOW_SECONDS) if low else 0
            if self.start_on_power and ticks_diff(ticks_ms(), booted) >= _POWER_ON_MS:
                self.record_alone()
            if self.capture and self.alone():
                self._guard_log(self.capture)
            await asyncio.sleep_ms(1000)

    async def run(self) -> None:
        tasks = self._capture_task(), self._link_task(), self._panel_task(), self._care_task()
        await asyncio.gather(*tasks)


def main() -> None:
    """Run until the console asks for the REPL. A crash restarts the board, and its log resumes."""
    clock = Clock()
    app = App(clock)  # a failure here leaves the REPL open, with its traceback
    try:
        asyncio.run(app.run())
    except KeyboardInterrupt:
        machine.WDT(timeout=_REPL_WATCHDOG_MS)
        for link in app.links:
            link.release()
        app.stop("repl")
    except Exception as error:
        clock.keep("crash", repr(error)[:120])
        sys.print_exception(error)
        machine.reset()
