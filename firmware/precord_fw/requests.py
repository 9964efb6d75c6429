"""Answers the host. Every request is safe to repeat; a ValueError becomes its reply's error."""

import gc
import sys
from binascii import crc32

import machine

from precord_fw import VERSION, settings
from precord_fw.links.usb import Usb
from precord_shared import frames, messages, plans, streams
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_fw.app import App
    from precord_fw.links import Link
    from precord_fw.log import Store
    from precord_shared.messages import Json

_SMALL = const(0x3FFFFFFF)
_MAX_MS = plans.MAX_HOURS * 3_600_000
_CHUNK_BYTES = const(1000)
_CHECK_BYTES = const(32768)
_LISTED = const(30)
_BAUDS = (115200, 460800, 921600)


class Requests:
    def __init__(self, app: "App") -> None:
        self._app = app
        self._transfer: tuple[Link, Store, int, int, int] | None = None

    def answer(self, link: "Link", payload: bytes) -> None:
        number = None
        try:
            request = messages.from_json(payload)
            number = plans.whole(request, "n", _SMALL)
            action = getattr(self, "_do_" + str(request.get("do")), None)
            if not action:
                raise ValueError("unknown request")
            reply = messages.to_json(dict(action(link, request) or {}, n=number))
            if len(reply) > frames.MAX_PAYLOAD:
                raise ValueError("the reply is too long")
        except (ValueError, OSError) as error:
            reply = messages.to_json({"n": number, "error": str(error)[:200]})
        link.send(messages.REPLY, reply)

    def pump(self) -> None:
        """Feed a log that is being read to its link, as fast as that drains."""
        if self._transfer and self._transfer[0].queued < _CHUNK_BYTES:
            link, store, log, offset, end = self._transfer
            try:
                data = store.read(log, offset, min(end - offset, _CHUNK_BYTES))
            except OSError:
                data = b""
            self._transfer = (link, store, log, offset + len(data), end) if data else None
            link.send(messages.CHUNK, messages.put(bytearray(), log, offset) + data)

    def _do_hello(self, link: "Link", request: "Json") -> "Json":
        app = self._app
        capture = app.capture
        return {
            "firmware": VERSION,
            "micropython": ".".join(map(str, sys.implementation.version[:3])),
            "runtime": sys.implementation.name,
            "board": app.name,
            "unit": app.unit,
            "sensors": {name: sensor.stream.sensor for name, sensor in app.sensors.items()},
            "detectors": app.available(list(streams.DETECTORS)),
            "link_bytes_per_s": link.bytes_per_s,
            "capture": capture and capture.id,
            "alone": app.alone(),
            "clock": app.clock.reading(),
            "battery_mv": app.battery_mv,
            "log": {
                "count": sum(len(store.ids()) for store in app.stores),
                "free_bytes": app.stores[0].free_bytes() if app.stores else 0,
                "kind": app.stores[0].kind if app.stores else None,
            },
        }

    def _do_health(self, link: "Link", request: "Json") -> "Json":
        gc.collect()
        return {
            "faults": {name: text[:60] for name, text in self._app.faults.items()},
            "free_heap": self._app.free_heap(),
            "cpu_hz": machine.freq(),
            "reset_cause": machine.reset_cause(),
            "crash": self._app.clock.kept.get("crash"),
            "native": sorted(name[10:] for name in sys.modules if name.startswith("precord_c_")),
        }

    def _do_clock(self, link: "Link", request: "Json") -> None:
        offsets = [request.get(key) for key in ("offset_s", "next_offset_s")]
        if not all(type(offset) is int and abs(offset) < 86400 for offset in offsets):
            raise ValueError("offset_s and next_offset_s must be seconds within a day")
        utc_ms, change_ms = (plans.whole(request, key, 1 << 46) for key in ("utc_ms", "change_ms"))
        self._app.clock.set(utc_ms, request["offset_s"], change_ms, request["next_offset_s"])
        if self._app.capture:
            self._app.capture.send_clock()

    def _do_start(self, link: "Link", request: "Json") -> None:
        app = self._app
        plan = plans.choices(request)
        plan["id"] = plans.whole(request, "id", _SMALL)
        for key in ("duration_ms", "from_ms"):
            plan[key] = plans.whole(request, key, _MAX_MS, 0)
        if app.ended and app.ended["id"] == plan["id"]:
            link.send(messages.END + messages.ASIDE, messages.to_json(app.ended))
            return
        for name in plan["raw"] + [streams.DETECTORS[name] for name in plan["detectors"]]:
            if name not in app.sensors:
                raise ValueError("this board has no working %s sensor; check its wiring" % name)
        if not plan["raw"] and not plan["detectors"]:
            raise ValueError("choose at least one stream or detector")
        needed = plans.link_bytes_per_s([app.sensors[name].stream for name in plan["raw"]])
        if needed > link.bytes_per_s:
            remedy = "use --baud 460800" if link.name == "usb" else "use USB"
            raise ValueError(
                "these streams need %d bytes/s and the link carries %d; %s, or fewer streams"
                % (needed, link.bytes_per_s, remedy)
            )
        if app.capture and app.capture.id == plan["id"] and not app.alone():
            app.capture.sink = link
            app.capture.describe()
        else:
            self._transfer = None
            app.start(link, plan)

    def _do_stop(self, link: "Link", request: "Json") -> "Json":
        app = self._app
        app.start_on_power = False
        if app.capture and request.get("id", app.capture.id) == app.capture.id:
            app.stop("stopped")
        return {"end": app.ended}

    def _do_baud(self, link: "Link", request: "Json") -> None:
        if request.get("baud") not in _BAUDS or not isinstance(link, Usb):
            raise ValueError("the baud rate is for USB, and is 115200, 460800 or 921600")
        link.next_baud = int(request["baud"])

    def _do_pair(self, link: "Link", request: "Json") -> None:
        """The cable is physical access too."""
        if not self._app.ble or link is not self._app.usb:
            raise ValueError("pairing is opened over USB or with the button, and needs BLE on")
        if request.get("forget"):
            self._app.ble.bonds.forget()
        else:
            self._app.ble.bonds.open()

    def _setting(self, request: "Json") -> str:
        if request.get("name") not in ("standalone", "monitor"):
            raise ValueError("unknown setting")
        return str(request["name"])

    def _do_get(self, link: "Link", request: "Json") -> "Json":
        return {"value": settings.load(self._setting(request))}

    def _do_set(self, link: "Link", request: "Json") -> None:
        name, value = self._setting(request), request.get("value")
        if not isinstance(value, (dict, type(None))):
            raise ValueError("a setting is an object or null")
        if name == "standalone":
            value = plans.profile(value)
        settings.save(name, value)
        if name == "monitor" and self._app.capture:
            self._app.capture.load_monitor()

    def _store(self, request: "Json") -> "tuple[Store | None, int]":
        if self._app.capture:
            raise ValueError("the board is recording; stop it first")
        log = plans.whole(request, "log", _SMALL)
        for store in self._app.stores:
            if log in store.ids():
                return store, log
        return None, log

    def _span(self, request: "Json", most: int) -> "tuple[Store, int, int, int]":
        store, log = self._store(request)
        if not store:
            raise ValueError("no such log")
        offset = plans.whole(request, "offset", _SMALL)
        return store, log, offset, min(offset + plans.whole(request, "size", most), store.size(log))

    def _do_logs(self, link: "Link", request: "Json") -> "Json":
        held = [(store, log) for store in self._app.stores for log in store.ids()]
        skip = plans.whole(request, "skip", _SMALL, 0)
        return {"logs": [[log, store.size(log)] for store, log in held[skip : skip + _LISTED]]}

    def _do_read(self, link: "Link", request: "Json") -> None:
        store, log, offset, end = self._span(request, _SMALL)
        self._transfer = (link, store, log, offset, end) if offset < end else None

    def _do_check(self, link: "Link", request: "Json") -> "Json":
        store, log, offset, end = self._span(request, _CHECK_BYTES)
        crc = 0
        while offset < end:
            data = store.read(log, offset, min(end - offset, _CHUNK_BYTES))
            if not data:
                raise OSError("the log is shorter than its size")
            crc = crc32(data, crc)
            offset += len(data)
        return {"crc32": crc}

    def _do_free(self, link: "Link", request: "Json") -> None:
        store, log = self._store(request)
        if store:
            if request.get("size") != store.size(log):
                raise ValueError("the log has another size; sync it again")
            self._transfer = None
            store.free(log)

    def _do_tidy(self, link: "Link", request: "Json") -> "Json":
        return {"busy": self._app.tidy()}
