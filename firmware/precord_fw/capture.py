"""A capture: sensors and detectors running on one clock, as frames into a link or the log."""

from sys import maxsize
from time import ticks_diff, ticks_ms, ticks_us

from precord_fw import VERSION, modules, settings
from precord_fw.channel import Channel
from precord_shared import frames, messages, streams
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Protocol

    from precord_fw.app import App
    from precord_fw.watch import Watch
    from precord_shared.messages import Json

    class Sink(Protocol):
        flush_ms: int
        status_ms: int

        def write(self, frame: bytes) -> None: ...
        def flush(self) -> None: ...


_HEARTBEAT_MS = const(900)  # an EVENTS frame goes out at least this often, even empty
_DESCRIBE_MS = const(900_000)  # BEGIN and CLOCK repeat, so that one damaged frame costs nothing
_OVERTIME_MS = const(500)  # how long a timed capture waits for a slow sensor's last samples
_EARLY_MS = const(40)  # its last sample comes up to two sampling periods before its end
_EVENT_BYTES = const(400)
_WORKING_BYTES = const(8000)  # of heap, kept free for a link's full queue and for garbage
_GROWTH_BYTES = 2000 if maxsize >> 32 else 1000  # and for each detector's objects
_LEAST_PART_BYTES = const(4000)

_TIMELINE = streams.Stream(streams.TIMELINE, "clock", 1000)


class Capture:
    """`plan` has an id, the `raw` streams, the `detectors`, `duration_ms` and `from_ms`."""

    def __init__(self, app: "App", sink: "Sink", plan: "Json") -> None:
        self.id: int = plan["id"]
        self.sink = sink
        self.duration_ms: int = plan["duration_ms"]
        self.time_ms: int = plan["from_ms"]
        self.local_s = app.clock.local_s
        self._app = app
        self._plan = plan
        self._sequence = self._busy_us = 0
        self._events = bytearray()
        self._offset_s: int | None = None
        self._watch: Watch | None = None
        self._ticks = ticks_ms()
        self._flush_ms = self._beat_ms = self._second_ms = self.time_ms
        self._status_ms = self._described_ms = self.time_ms
        sensed = plan["raw"] + [streams.DETECTORS[name] for name in plan["detectors"]]
        self.channels = [
            Channel(self, app.sensors[name], name in plan["raw"])
            for name in streams.NAMES
            if name in sensed
        ]
        self.load_monitor()
        for name in plan["detectors"]:
            self._fit(name, self._add_detector)

    def _fit(self, name: str, add: "Callable[[str], None]") -> None:
        """Start a part of the capture, or leave it out and say why in BEGIN."""
        before = modules.loaded()
        try:
            self._check_heap(_LEAST_PART_BYTES)  # a failed load leaks its names and machine code
            add(name)
        except (ImportError, MemoryError, ValueError) as error:
            why = "no memory" if isinstance(error, MemoryError) else str(error)[:40]
            self._plan.setdefault("failed", {})[name] = why
            modules.unload_since(before)

    def _check_heap(self, wanted: int = 0) -> None:
        free = modules.free_heap()
        wanted += _GROWTH_BYTES * (1 + sum([len(c.detectors) for c in self.channels]))
        if free is not None and free < _WORKING_BYTES + wanted:
            raise MemoryError

    def load_monitor(self) -> None:
        """Watch the heart rate if a profile is stored."""
        self._watch = None
        if self.load():
            self._fit("monitor", self._add_watch)

    def _add_watch(self, _name: str) -> None:
        watch = modules.load("watch").Watch(self)
        self._check_heap()
        self._watch = watch

    def _add_detector(self, name: str) -> None:
        number = streams.NAMES.index(streams.DETECTORS[name])
        channel = next(c for c in self.channels if c.stream.number == number)
        method = [self._plan["method"]] if name == "activity" and "method" in self._plan else []
        detector = modules.load("detectors." + name).Detector(channel.stream, channel.emit, *method)
        self._check_heap()
        if hasattr(detector, "local_s"):
            detector.local_s = self.local_s
        channel.detectors.append(detector)

    def start(self) -> None:
        for channel in self.channels:
            channel.wake()
        self.describe()
        self._ticks = ticks_ms()
        for channel in self.channels:
            channel.poll()

    def send(self, kind: int, payload: "bytes | bytearray") -> None:
        self.sink.write(frames.encode(kind, self._sequence, payload))
        self._sequence = self._sequence + 1 & 0xFFFF

    def describe(self) -> None:
        described = dict(self._plan, firmware=VERSION, board=self._app.name, unit=self._app.unit)
        described["streams"] = [channel.stream.__dict__ for channel in self.channels]
        self.send(messages.BEGIN, messages.to_json(described))
        self.send_clock()
        self._described_ms = self.time_ms

    def send_clock(self) -> None:
        now = self._app.clock.reading()
        now["time_ms"] = self.time_ms + ticks_diff(ticks_ms(), self._ticks)
        self._offset_s = now.get("offset_s")
        self.send(messages.CLOCK, messages.to_json(now))

    def event(
        self, stream: streams.Stream, kind: int, position: int, values: "tuple[int, ...]"
    ) -> None:
        messages.put_event(self._events, stream.number, kind, position, values)
        if len(self._events) > _EVENT_BYTES:
            self._send_events()
        self._app.notice(stream.number, kind, values)
        if self._watch and stream is not _TIMELINE:
            self._watch.event(stream.number, kind, position * 1000 // stream.rate_hz, values)

    def emit(self, kind: int, time_ms: int, *values: int) -> None:
        """Put an event on the timeline."""
        self.event(_TIMELINE, kind, max(time_ms, 0), values)

    def load(self) -> "Json | None":
        """The heart-rate monitor's profile."""
        return settings.load("monitor")

    def save(self, profile: "Json") -> None:
        try:
            settings.save("monitor", profile)
        except OSError as error:
            self._app.faults["monitor"] = str(error)
            raise

    def _send_events(self) -> None:
        pending, self._events = self._events, bytearray()
        self._beat_ms = self.time_ms
        self.send(messages.EVENTS, messages.put(bytearray(), self.time_ms) + pending)

    def tick(self) -> bool:
        """Do what is due. Returns False once a timed capture has all its samples."""
        began_us, now = ticks_us(), ticks_ms()
        self.time_ms += ticks_diff(now, self._ticks)
        self._ticks = now
        time_ms = self.time_ms
        wanting = False
        for channel in self.channels:
            channel.poll()
            wanting = wanting or channel.position < channel.limit
        if time_ms - self._status_ms >= self.sink.status_ms:
            self._send_status()
        if time_ms - self._second_ms >= 1000:
            self._second_ms = time_ms - time_ms % 1000
            self._each_second()
        if time_ms - self._flush_ms >= self.sink.flush_ms:
            self._flush_ms = time_ms
            for channel in self.channels:
                channel.flush()
            if self._events or time_ms - self._beat_ms >= _HEARTBEAT_MS:
                self._send_events()
            self.sink.flush()
        self._busy_us += ticks_diff(ticks_us(), began_us)
        return wanting and not 0 < self.duration_ms <= time_ms - _OVERTIME_MS

    def _each_second(self) -> None:
        if self._watch:
            self._watch.tick(self.time_ms)
        if self.time_ms - self._described_ms >= _DESCRIBE_MS:
            self.describe()
        elif self._app.clock.reading().get("offset_s") != self._offset_s:
            self.send_clock()

    def _send_status(self) -> None:
        status = {
            "time_ms": self.time_ms,
            "battery_mv": self._app.battery_mv,
            "free_heap": modules.free_heap(),
            "busy_permille": self._busy_us // max(self.time_ms - self._status_ms, 1),
            "streams": {streams.NAMES[c.stream.number]: c.status() for c in self.channels},
        }
        self._status_ms, self._busy_us = self.time_ms, 0
        self.send(messages.STATUS, messages.to_json(status))

    def finish(self, reason: str) -> "Json":
        """Stop the sensors, and close with END. Returns that message."""
        self._send_status()
        for channel in self.channels:
            channel.finish()
        if self._watch:
            self._watch.finish()
        self._send_events()
        due = 0 < self.duration_ms < self.time_ms + _EARLY_MS
        end = {
            "id": self.id,
            "reason": reason,
            "time_ms": self.duration_ms if due else self.time_ms,
            "positions": {streams.NAMES[c.stream.number]: c.position for c in self.channels},
        }
        self.send(messages.END, messages.to_json(end))
        self.sink.flush()
        # The collector is conservative: a stale pointer to a capture must not pin its detectors.
        for channel in self.channels:
            channel.detectors.clear()
        self._watch = None
        return end
