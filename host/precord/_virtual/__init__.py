"""The virtual board: the real firmware, with models of the chips around it."""

from precord._virtual.launcher import Fault, VirtualBoard
from precord._virtual.playing import DeviceRun, play
from precord._virtual.resident import resident_board, wear_alone

__all__ = ["DeviceRun", "Fault", "VirtualBoard", "play", "resident_board", "wear_alone"]
