"""Reading and writing files. `open_signal` reads one signal from any format that Precord knows."""

from precord._formats.channel import Channel
from precord._formats.opening import SUFFIXES, channels, file_format, locate, open_signal

__all__ = ["SUFFIXES", "Channel", "channels", "file_format", "locate", "open_signal"]
