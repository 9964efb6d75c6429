"""Who may pair, and the keys of those who have.

The board has no display, so it takes part in numeric comparison and says yes only once, within a
minute of a long press of its button. Every other way to pair gives a link that is not
authenticated, and outside that minute no central can add, replace or delete a key.
"""

from binascii import a2b_base64, b2a_base64
from time import ticks_diff, ticks_ms

from precord_fw import settings
from precord_shared.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from precord_fw.clock import Ticks

_WINDOW_MS = const(60000)
_MAX_SECRETS = const(16)  # the stack keeps two or three for each bond


def _text(data: bytes) -> str:
    return b2a_base64(data).decode().strip()


class Bonds:
    def __init__(self) -> None:
        self._secrets = (settings.load("bonds") or {}).get("secrets", [])  # type, key, value
        self._opened: Ticks | None = None
        self._admitted = self._changed = False

    def open(self) -> None:
        self._opened, self._admitted = ticks_ms(), False

    def _is_open(self) -> bool:
        if self._opened is not None and ticks_diff(ticks_ms(), self._opened) > _WINDOW_MS:
            self._opened = None
        return self._opened is not None

    def inviting(self) -> bool:
        return self._is_open() and not self._admitted

    def admit(self) -> bool:
        allowed = self.inviting()
        self._admitted = True
        return allowed

    def forget(self) -> None:
        self._secrets, self._changed = [], True

    def get(self, kind: int, index: int, key: "bytes | None") -> "bytes | None":
        found = [s for s in self._secrets if s[0] == kind and (key is None or s[1] == _text(key))]
        index = index if key is None else 0
        return a2b_base64(found[index][2]) if index < len(found) else None

    def set(self, kind: int, key: bytes, value: "bytes | None", for_central: bool) -> bool:
        """With nobody connected, the stack is storing a key of its own."""
        if for_central and not self._is_open():
            return False
        others = [secret for secret in self._secrets if secret[:2] != [kind, _text(key)]]
        if value is None and len(others) == len(self._secrets):
            return False
        if value is not None:
            if len(others) >= _MAX_SECRETS:
                return False
            others.append([kind, _text(key), _text(value)])
        self._secrets, self._changed = others, True
        return True

    def save(self) -> None:
        """Writes flash, so it is not for an interrupt handler."""
        if self._changed:
            self._changed = False
            settings.save("bonds", {"secrets": self._secrets})
