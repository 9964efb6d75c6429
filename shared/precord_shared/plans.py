"""What a capture may be asked to do, and whether a link or a store can take it."""

from precord_shared import streams
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_shared.messages import Json

MAX_HOURS = const(168)
EVENT_BYTES_PER_S = const(40)  # every detector together, in the log
_LIVE_BYTES_PER_S = const(350)  # events and status, on a link

DEFAULT_PROFILE = {
    "on_power": True,
    "ble": True,
    "raw": [],
    "detectors": sorted(streams.DETECTORS),
    "hours": 9,
}


def whole(content: "Json", key: str, most: int, default: "int | None" = None) -> int:
    value = content.get(key, default)
    if type(value) is not int or not 0 <= value <= most:
        raise ValueError("%s must be a whole number from 0 to %d" % (key, most))
    return value


def _names(content: "Json", key: str, known: "tuple[str, ...]") -> "list[str]":
    names = content.get(key, [])
    if not isinstance(names, list) or any(name not in known for name in names):
        raise ValueError("%s must be a list from: %s" % (key, ", ".join(known)))
    return [name for name in known if name in names]


def choices(content: "Json") -> "Json":
    """The checked `raw` and `detectors` of a request or a profile."""
    return {
        "raw": _names(content, "raw", streams.NAMES[: streams.TIMELINE]),
        "detectors": _names(content, "detectors", tuple(sorted(streams.DETECTORS))),
    }


def profile(content: "Json | None") -> "Json":
    """A checked standalone profile. `hours` is how long events must still fit after power-on."""
    content = dict(DEFAULT_PROFILE, **(content or {}))
    hours = whole(content, "hours", MAX_HOURS)
    return dict(
        choices(content), on_power=bool(content["on_power"]), ble=bool(content["ble"]), hours=hours
    )


def link_bytes_per_s(raw: "list[streams.Stream]") -> int:
    """What live streams need when they barely compress: two bytes a value, plus framing."""
    values = [stream.rate_hz * stream.channels for stream in raw]
    return _LIVE_BYTES_PER_S + sum(2 * count + 22 * (10 + count // 256) for count in values)
