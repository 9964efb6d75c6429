"""One stream during a capture: from its sensor to its detectors and into SAMPLES frames."""

from array import array

from precord_fw import kernels
from precord_shared import events, messages, pack
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_fw.capture import Capture
    from precord_fw.detectors import Streaming
    from precord_fw.drivers import Sensor
    from precord_shared.messages import Json

_RETRY_MS = const(2000)
_SILENT_MS = const(1000)  # a running sensor that gives nothing for this long has failed

# Channels take turns, so they share their scratch buffers.
_fresh = array("h", bytes(2 * messages.MAX_VALUES))
_packed = bytearray(pack.MAX_BYTES)
_pack = kernels.load("pack")


class Channel:
    def __init__(self, capture: "Capture", sensor: "Sensor", raw: bool) -> None:
        self.stream = stream = sensor.stream
        self.detectors: list[Streaming] = []
        self.position = self._origin = self._position_at(capture.time_ms)
        self.limit = self._position_at(capture.duration_ms) or 1 << 48
        self.raw = raw
        self._capture = capture
        self._sensor = sensor
        self._block = memoryview(array("h", bytes(2 * messages.MAX_VALUES if raw else 0)))
        self._held = self._lost = 0
        self._most = messages.MAX_VALUES // stream.channels
        self._pack_state = array("i", [stream.channels])
        self._lead_off = self._running = False
        self._heard_ms = capture.time_ms  # what `position` stands for on the board's clock
        self._tried_ms = capture.time_ms - _RETRY_MS
        self._fault: str | None = None

    def _position_at(self, time_ms: int) -> int:
        return time_ms * self.stream.rate_hz // 1000

    def emit(self, kind: int, position: int, *values: int) -> None:
        """What this stream's detectors call; they count from where the channel began."""
        self._capture.event(self.stream, kind, max(self._origin + position, 0), values)

    def wake(self) -> None:
        try:
            self._sensor.wake()
        except OSError as error:
            self._fault = str(error)

    def poll(self) -> None:
        """Take what the sensor has. One that fails leaves a gap, and is tried again."""
        now_ms = self._capture.time_ms
        try:
            if not self._running:
                if now_ms - self._tried_ms < _RETRY_MS:
                    return
                self._tried_ms = now_ms
                self._sensor.start()
                self._running = True
                self._lose_outage()
            while self.position < self.limit:
                count = self._sensor.read(
                    _fresh, min(self._most - self._held, self.limit - self.position)
                )
                if not count:
                    break
                self._heard_ms = now_ms
                if count < 0:
                    self._lose(-count, messages.GAP_OVERRUN)
                else:
                    self._take(count)
            if self.position < self.limit and now_ms - self._heard_ms > _SILENT_MS:
                raise OSError("no samples")
        except OSError as error:
            self._fault = str(error)
            self._stop_sensor()

    def _take(self, count: int) -> None:
        if self._sensor.lead_off != self._lead_off:
            self._lead_off = self._sensor.lead_off
            kind = events.LEAD_OFF if self._lead_off else events.LEAD_ON
            self._capture.event(self.stream, kind, self.position, ())
        for detector in self.detectors:
            if self._lead_off:
                detector.skip(count)
            else:
                detector.feed(_fresh, count)
        self.position += count
        if self.raw:
            width = self.stream.channels
            first = self._held * width
            self._block[first : first + count * width] = memoryview(_fresh)[: count * width]
            self._held += count
            if self._held == self._most:
                self.flush()

    def _lose(self, count: int, reason: int) -> None:
        count = min(count, self.limit - self.position)
        if count > 0:
            self._mark_gap(count, reason)
            self.position += count
            self._lost += count
            for detector in self.detectors:
                detector.skip(count)

    def _lose_outage(self) -> None:
        self._lose(self._position_at(self._capture.time_ms - self._heard_ms), messages.GAP_SENSOR)
        self._heard_ms = self._capture.time_ms

    def _mark_gap(self, count: int, reason: int) -> None:
        self.flush()
        gap = messages.put(bytearray(), self.stream.number, self.position, count, reason)
        self._capture.send(messages.GAP, gap)

    def _stop_sensor(self) -> None:
        self._running = False
        try:
            self._sensor.stop()
        except OSError:
            pass

    def flush(self) -> None:
        if self._held:
            size = _pack(self._pack_state, self._block, _packed, self._held * self.stream.channels)
            head = messages.put(
                bytearray(), self.stream.number, self.position - self._held, self._held
            )
            self._held = 0
            self._capture.send(messages.SAMPLES, head + _packed[:size])

    def drop_raw(self) -> None:
        """Keep only events from here on."""
        if self.raw:
            self._mark_gap(0, messages.GAP_NO_SPACE)
            self.raw = False

    def finish(self) -> None:
        if not self._running:
            self._lose_outage()
        self._stop_sensor()
        self.flush()
        for detector in self.detectors:
            detector.finish()

    def status(self) -> "Json":
        sensor = self._sensor
        status: Json = {
            "position": self.position,
            "lost": self._lost,
            "overflows": sensor.overflows,
        }
        if sensor.late_max_us:
            status["late_us"] = [sensor.late_mean_us, sensor.late_max_us]
        if self._fault:
            status["fault"] = self._fault[:40]
        if self._running:
            self._fault = None
        return status
