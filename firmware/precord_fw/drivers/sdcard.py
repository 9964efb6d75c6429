"""A FAT-formatted SD card on the hardware SPI bus, through the port's own driver."""

import vfs
from machine import SDCard

from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FOLDER = "/sd"
_SPI_SLOT = const(2)
_BUS_HZ = const(4000000)  # slow enough for jumper wires


def mount(wiring: "dict[str, Any]", board: "dict[str, Any]") -> str:
    """The card's folder. Raises OSError when there is no card or no file system on it."""
    card = SDCard(
        slot=_SPI_SLOT,
        sck=wiring["sck"],
        mosi=wiring["mosi"],
        miso=wiring["miso"],
        cs=wiring["cs"],
        freq=_BUS_HZ,
    )
    try:
        vfs.mount(vfs.VfsFat(card), _FOLDER)  # type: ignore[abstract]
    except OSError as error:
        card.deinit()  # frees the bus for another try
        raise OSError(f"no FAT card ({error})")  # noqa: B904
    return _FOLDER
