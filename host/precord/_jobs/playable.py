"""What `sonify` and `music` take: an ECG file, or a form of the simulator's XML."""

from dataclasses import dataclass, replace

from precord._analysis.synth.simulator import Simulator
from precord._errors import InputError
from precord._formats import open_signal
from precord._formats.ecg_forms import is_xml, read_form
from precord._jobs import Source
from precord._signal import Signal

_UNITS_PER_MV = {"v": 0.001, "mv": 1.0, "uv": 1000.0, "μv": 1000.0, "nv": 1e6}
_SPELLED_OUT = {"volt": "v", "millivolt": "mv", "microvolt": "uv"}


def units_per_mv(unit: str) -> float | None:
    """None for a unit that is not a voltage."""
    plain = unit.strip().casefold()
    return _UNITS_PER_MV.get(_SPELLED_OUT.get(plain.removesuffix("s"), plain))


@dataclass(frozen=True)
class Playable:
    name: str
    signal: Signal
    simulator: Simulator | None = None


def load(source: Source, form: str | None) -> Playable:
    if is_xml(source.path):
        if source != Source(source.path):
            raise InputError("a form sets its own rate and length; leave out the options for those")
        named, warnings = read_form(source.path, form)
        simulator = Simulator(named.form)
        return Playable(named.name, replace(simulator.signal(), warnings=warnings), simulator)
    if form is not None:
        raise InputError("--form picks an <ecgform> of an XML file; leave it out here")
    with open_signal(source, "ecg") as signal:
        return Playable(source.path.stem, signal)
