from precord._bundle_folding import fold

SOURCES = {
    "app.kinds": """
from precord_shared.compat import const
A, B = const(1), const(2)
NAMES = ('a',)
""",
    "app.user": """
from app import kinds
from app.kinds import B, NAMES
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any
_OWN = const(40)
def total(other):
    return kinds.A + B + _OWN + other.A + len(NAMES)
""",
}


def test_constants_are_put_in_and_what_is_left_unused_goes():
    assert fold(SOURCES) == {
        "app.kinds": "NAMES = ('a',)",
        "app.user": "from app.kinds import NAMES\n\n"
        "def total(other):\n    return 1 + 2 + 40 + other.A + len(NAMES)",
    }
