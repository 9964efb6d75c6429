"""Only CPython loads this: MicroPython has its own `vfs`, and with it the FAT that a card needs."""


class VfsFat:
    def __init__(self, card: object) -> None:
        raise OSError("the virtual SD card needs MicroPython")

    mkfs = __init__


def mount(file_system: VfsFat, folder: str) -> None:
    """Never reached."""
