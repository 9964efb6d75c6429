"""The GATT services that a board offers."""

from precord_shared.compat import const

SERVICE = "9d1c0001-6b5e-4f0a-8c3d-52e7a41f70b9"
TO_BOARD = "9d1c0002-6b5e-4f0a-8c3d-52e7a41f70b9"
FROM_BOARD = "9d1c0003-6b5e-4f0a-8c3d-52e7a41f70b9"

HEART_RATE_SERVICE = const(0x180D)
HEART_RATE_MEASUREMENT = const(0x2A37)
BODY_SENSOR_LOCATION = const(0x2A38)
BATTERY_SERVICE = const(0x180F)
BATTERY_LEVEL = const(0x2A19)

# Flags of a heart-rate measurement.
WIDE_RATE = const(0x01)
CONTACT = const(0x02)
CONTACT_KNOWN = const(0x04)
ENERGY = const(0x08)
INTERVALS = const(0x10)
