"""Per-sample work: `run(state, source, target, count)` in viper, with a bit-equal C twin."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Kernel = Callable[[object, object, object, int], int]


def load(name: str) -> "Kernel":
    """The C kernel where the board has it, else the viper one."""
    try:
        module = __import__("precord_c_" + name)
    except (ImportError, ValueError):  # ValueError: built for another chip or MicroPython
        module = __import__("precord_fw.kernels." + name, None, None, ("run",))
    run: Kernel = module.run
    return run
