"""Small JSON documents that survive power cuts: each is written aside, then renamed."""

import os

from precord_shared import messages
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_shared.messages import Json

_VERSION = const(1)


def load(name: str) -> "Json | None":
    try:
        with open(name + ".json", "rb") as file:
            stored = messages.from_json(file.read())
    except (OSError, ValueError):
        return None
    return stored.get("value") if stored.get("version") == _VERSION else None


def save(name: str, value: "Json | None") -> None:
    with open(name + ".new", "wb") as file:
        file.write(messages.to_json({"version": _VERSION, "value": value}))
    os.rename(name + ".new", name + ".json")
