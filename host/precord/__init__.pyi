from ._analysis.activity import Activity as Activity
from ._analysis.activity import activity as activity
from ._analysis.beats import Beats as Beats
from ._analysis.beats import beats as beats
from ._analysis.breath import Breathing as Breathing
from ._analysis.breath import breath as breath
from ._analysis.hrv import Hrv as Hrv
from ._analysis.hrv import hrv as hrv
from ._analysis.music import Music as Music
from ._analysis.music import music as music
from ._analysis.separate import LiveSeparator as LiveSeparator
from ._analysis.separate import Separation as Separation
from ._analysis.separate import separate as separate
from ._analysis.snore import Snoring as Snoring
from ._analysis.snore import snore as snore
from ._analysis.sonify import Sonification as Sonification
from ._analysis.sonify import sonify as sonify
from ._analysis.synth import SyntheticEcg as SyntheticEcg
from ._analysis.synth import synth as synth
from ._errors import InputError as InputError
from ._errors import PrecordError as PrecordError
from ._load import Loaded as Loaded
from ._load import load as load

__version__: str
