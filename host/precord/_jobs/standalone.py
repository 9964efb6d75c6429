"""The profile by which a board records with no host."""

from collections.abc import Sequence

from precord._device import Board
from precord._jobs import Outcome
from precord._text import duration
from precord_shared import plans


def run(
    board: Board,
    *,
    raw: Sequence[str] | None = None,
    detectors: Sequence[str] | None = None,
    on_power: bool | None = None,
    hours: int | None = None,
    ble: bool | None = None,
    reset: bool = False,
) -> Outcome:
    """Change what is given, set the board's clock, and describe the profile that then holds."""
    given = {"raw": raw, "detectors": detectors, "on_power": on_power, "hours": hours, "ble": ble}
    changes = {key: value for key, value in given.items() if value is not None}
    if changes or reset:
        stored = None if reset else board.get_setting("standalone")
        board.set_setting("standalone", (stored or {}) | changes)
    board.set_clock()
    profile = plans.profile(board.get_setting("standalone"))
    monitoring = bool(board.get_setting("monitor"))
    running = profile["detectors"]
    running = (
        plans.usual_detectors(board.hello["sensors"], monitoring) if running is None else running
    )
    log = board.hello["log"]
    room_s = log["free_bytes"] / plans.EVENT_BYTES_PER_S
    spare_bytes = max(log["free_bytes"] - profile["hours"] * 3600 * plans.EVENT_BYTES_PER_S, 0)

    warnings = list(board.warnings)
    if absent := [name for name in profile["raw"] if name not in board.hello["sensors"]]:
        warnings.append(f"The board has no working sensor for {', '.join(absent)}.")
    if not spare_bytes:
        warnings.append(
            f"Only about {duration(room_s)} of events fit, and no raw signal; run 'precord sync'."
        )
    elif profile["raw"] and log["kind"] != "sd":
        warnings.append(
            f"Raw signal stops after about {spare_bytes // 1000} kB; an SD card holds whole nights."
        )
    rows = [
        ("Starts", "at power-on, or with the button" if profile["on_power"] else "with the button"),
        ("Raw signals", ", ".join(profile["raw"]) or "none"),
        ("Detectors", ", ".join(running + ["heart-rate monitor"] * monitoring) or "none"),
        ("BLE", "on" if profile["ble"] else "off"),
        ("Room kept for", f"{profile['hours']} h of events"),
        (
            "Free",
            f"{log['free_bytes'] // 1000} kB ({log['kind']}), about {duration(room_s)} of events",
        ),
        ("Not yet synced", str(log["count"])),
    ]
    data = {
        "streams": profile["raw"],
        "detectors": running,
        "start": "power" if profile["on_power"] else "button",
        "ble": profile["ble"],
        "hours": profile["hours"],
        "free_bytes": log["free_bytes"],
        "unsynced": log["count"],
    }
    return Outcome("Recording alone", data, rows, warnings)
