"""Where the board keeps what it records alone. A log is a capture's frames, appended.

Nothing here ever overwrites a log: only `free` removes one, when the host has verified its copy.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_shared.messages import Json


class Store:
    """Holds logs by id, and is the sink of the capture that writes the open one."""

    flush_ms = 900  # the most that a power cut can cost
    status_ms = 300_000
    kind = ""
    failed = False  # a write was lost, so the open log must end

    def ids(self) -> "list[int]":
        """Oldest first."""
        raise NotImplementedError

    def size(self, log: int) -> int:
        raise NotImplementedError

    def read(self, log: int, offset: int, most: int) -> bytes:
        """Some bytes from `offset`; none only at the log's end."""
        raise NotImplementedError

    def free(self, log: int) -> None:
        raise NotImplementedError

    def free_bytes(self) -> int:
        raise NotImplementedError

    def open(self, log: int) -> None:
        """Start a log, or go on with the newest one."""
        raise NotImplementedError

    def write(self, frame: bytes) -> None:
        raise NotImplementedError

    def flush(self) -> None:
        """Make what was written survive a power cut."""

    def close(self) -> None:
        """The open log is complete."""

    def tidy(self) -> bool:
        """Do one step of the work that would stall a capture. False when none is left."""
        return False


def open_stores(board: "Json", faults: "dict[str, str]") -> "list[Store]":
    """Every store of this board; the first takes new logs."""
    from esp32 import Partition

    folders = []
    if "sd" in board:
        from precord_fw.drivers.sdcard import mount

        try:
            folders.append((mount(board["sd"], board) + "/precord", "sd"))
        except OSError as error:
            faults["sd"] = str(error)
    partitions = Partition.find(Partition.TYPE_DATA, label="precord")
    if not partitions:
        folders.append(("logs", "files"))
    stores: list[Store] = []
    for folder, kind in folders:
        from precord_fw.log.files import FileStore

        try:
            stores.append(FileStore(folder, kind))
        except OSError as error:
            faults[kind] = str(error)
    if partitions:
        from precord_fw.log.flash import FlashStore

        stores.append(FlashStore(partitions[0]))
    return stores
