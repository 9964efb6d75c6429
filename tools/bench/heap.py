"""The firmware's heap: over a whole night, and with 32-bit against 64-bit pointers."""

import json
import math
import subprocess
import tempfile
from pathlib import Path
from typing import get_args

from precord._bundle_build import stage
from precord._device import Board
from precord._device.sync import sync
from precord._device.usb import SerialLine
from precord._library import Library
from precord._signal import Kind
from precord._virtual import Fault, VirtualBoard, interpreter, launcher, sensors
from precord_shared import frames, messages
from tools import wasm
from tools.bench import table

_HOURS = 8
# A stock board's night. Hardware is stubbed, and so are kernels, whose code is outside the heap.
_LOAD = """
import gc, sys
class Stub:
    def __getattr__(self, name): return self
    def __call__(self, *a, **k): return self
for name in ("machine", "bluetooth", "esp32", "select", "precord_shared.pack"):
    sys.modules[name] = Stub()
sys.modules["precord_shared.pack"].MAX_BYTES = 993
gc.collect()
#
before = gc.mem_alloc()
from precord_fw import kernels, modules
kernels.load = lambda name: Stub()
for name in "app links.ble log.flash drivers.ad8232 drivers.inmp441".split():
    modules.load(name)
from precord_shared.streams import Stream
kept = [
    modules.load("detectors." + name).Detector(Stream(0, "", rate_hz), print)
    for name, rate_hz in (("beats", 250), ("breath", 8000), ("snore", 8000))
]
gc.collect()
#
print(gc.mem_alloc() - before)
"""


def _pointer_factor() -> str:
    library = stage("x64") / "lib"
    run = [str(interpreter.install()), "-c", _LOAD]
    wide = int(subprocess.check_output(run, env={"MICROPYPATH": f".frozen:{library}"}))
    files = {p.relative_to(library).as_posix(): p.read_bytes() for p in library.rglob("*.mpy")}
    narrow = int(wasm.run(_LOAD.split("#\n"), files, ulab=False))
    return (
        "The app, BLE, the log, two drivers and the night's three detectors take"
        f" {wide / 1e3:.0f} kB on the 64-bit unix port and"
        f" {narrow / 1e3:.0f} kB on MicroPython's 32-bit WebAssembly"
        f" build: a factor of {wide / narrow:.2f}, where the virtual board allows"
        f" {launcher.HEAP_BYTES / 100_000:.2f}. Neither is an ESP32, whose ROM holds other names."
    )


def _night() -> str:
    signals = {kind: sensors.default_signal(kind) for kind in get_args(Kind)}
    end_s = _HOURS * 3600
    faults = [Fault("button", end_s, 0.2), Fault("power_off", end_s + 1)]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "board")
        with VirtualBoard(signals, math.inf, True, True, folder, faults) as worn:
            while worn.wait(1) is not None:
                pass
        with (
            VirtualBoard(signals, math.inf, True, folder=folder) as virtual,
            Board(SerialLine(virtual.port), virtual) as board,
        ):
            (session,) = sync(board, Library(Path(scratch, "home"))).sessions
        data = session.path.read_bytes()
    found = frames.Parser().feed(data, final=True)
    begins = [json.loads(payload) for kind, _, payload, _ in found if kind == messages.BEGIN]
    statuses = [json.loads(payload) for kind, _, payload, _ in found if kind == messages.STATUS]
    hourly = [
        min(s["free_heap"] for s in statuses if s["time_ms"] // 3_600_000 == hour)
        for hour in range(_HOURS)
    ]
    running = [name for name in begins[0]["detectors"] if name not in begins[0].get("failed", ())]
    resets = len({begin["from_ms"] for begin in begins}) - 1
    lost = sum(stream["lost"] for stream in statuses[-1]["streams"].values())
    least = [f"{free / 1e3:.1f}" for free in hourly]
    return table(["Hour", *map(str, range(1, _HOURS + 1))], [["Free heap (kB)", *least]]) + (
        f"\n\nThe least in each hour of a standalone night ({', '.join(running)}) on"
        f" {worn.runtime}, in the stock board's heap: {resets} resets and {lost} samples lost. Its"
        f" log took {len(data) / 1e6:.2f} MB of {launcher.FLASH_BYTES / 1e6:.2f}, and came back"
        " through `sync`."
    )


def accuracy() -> str:
    factor = _pointer_factor()  # first, as it is quick and needs Node
    return f"{_night()}\n\n{factor}"
