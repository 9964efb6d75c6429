"""The sample coder is part of the protocol, so its viper source lives there."""

from precord_shared.pack import run

__all__ = ["run"]
