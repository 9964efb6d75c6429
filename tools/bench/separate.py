"""Heart and lung separation: quality on mixtures of known sounds, and cost."""

import tempfile
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray
from scipy import linalg, signal
from threadpoolctl import threadpool_limits

from precord._analysis.separate import dictionary, published, separate
from precord._signal import Signal
from tools.bench import best_times_s, command_cost, table
from tools.datasets import dataset
from tools.train.chest_mixtures import manikin

Wave = NDArray[np.float64]
Pair = tuple[Wave, Wave]
Splitter = Callable[[Wave, int], Any]
"""From a mixture and its number to the heart."""
RATE_HZ, LENGTH = 4000, 32_000
FILTER_TAPS = 512


def _butterworth(wave: Wave, cutoff_hz: float, kind: str) -> Wave:
    design = signal.butter(4, cutoff_hz, kind, fs=RATE_HZ, output="sos")
    return np.asarray(signal.sosfiltfilt(design, wave))


def _read(paths: Iterable[Path]) -> list[Wave]:
    return [soundfile.read(path)[0] for path in sorted(paths)]


def pairs(hearts: list[Wave], lungs: list[Wave], heart_db: float = 0.0) -> list[Pair]:
    """The first 8 s of each, in order, with the lung high-passed at 60 Hz."""
    made = []
    for heart, lung in zip(hearts, lungs, strict=False):
        heart, lung = heart[:LENGTH], _butterworth(lung, 60, "highpass")[:LENGTH]
        made.append((10 ** (heart_db / 20) * heart / heart.std(), lung / lung.std()))
    return made


def real_sounds() -> tuple[list[Wave], list[Wave]]:
    return _read(dataset("heart").glob("*.flac")), _read(dataset("lung").glob("*.flac"))


def _db(wanted: Wave, unwanted: Wave) -> float:
    return float(10 * np.log10((wanted @ wanted + 1e-12) / (unwanted @ unwanted + 1e-12)))


def si_sdr_db(estimate: Wave, truth: Wave) -> float:
    target = truth * (estimate @ truth) / (truth @ truth)
    return _db(target, estimate - target)


class Judge:
    """BSS Eval (Vincent, Gribonval and Févotte 2006) for one pair of sources."""

    def __init__(self, sources: Pair) -> None:
        self._sources, self._size = sources, 2 * len(sources[0])
        self._spectra = np.fft.rfft(sources, self._size)
        lags = np.arange(FILTER_TAPS)[:, None] - np.arange(FILTER_TAPS)
        alike = np.fft.irfft(self._spectra.conj()[:, None] * self._spectra)
        blocks = [[one[lags] for one in row] for row in alike]
        self._both = linalg.lu_factor(np.block(blocks))
        self._each = [linalg.lu_factor(blocks[index][index]) for index in range(2)]

    def _projected(self, estimate: Wave, spectra: NDArray[np.complex128], gram: Any) -> Wave:
        alike = np.fft.irfft(spectra.conj() * np.fft.rfft(estimate, self._size))[:, :FILTER_TAPS]
        taps = linalg.lu_solve(gram, alike.ravel()).reshape(alike.shape)
        return np.fft.irfft((np.fft.rfft(taps, self._size) * spectra).sum(0))

    def scores_db(self, estimate: Wave, index: int) -> list[float]:
        """SI-SDR, SDR, SIR and SAR of an estimate of source `index`."""
        target = self._projected(estimate, self._spectra[index : index + 1], self._each[index])
        either = self._projected(estimate, self._spectra, self._both)
        padded = np.pad(estimate, (0, self._size - len(estimate)))
        return [
            si_sdr_db(estimate, self._sources[index]),
            _db(target, padded - target),
            _db(target, either - target),
            _db(either, padded - either),
        ]


def _method(**settings: Any) -> Splitter:
    return lambda mixed, _number: separate(mixed, RATE_HZ, **settings).heart


def _rows(name: str, mixtures: list[Pair], splitters: dict[str, Splitter]) -> list[list[str]]:
    scores: dict[str, list[Any]] = {label: [] for label in splitters}
    for number, (heart, lung) in enumerate(mixtures):
        judge, mixed = Judge((heart, lung)), heart + lung
        for label, splitter in splitters.items():
            found = splitter(mixed, number)
            scores[label].append([judge.scores_db(found, 0), judge.scores_db(mixed - found, 1)])
    return [
        [f"{name} ({len(mixtures)})", label, *(f"{a:.1f} / {b:.1f}" for a, b in np.mean(all_, 0).T)]
        for label, all_ in scores.items()
    ]


def _personal_rows(hearts: list[Wave], lungs: list[Wave]) -> list[list[str]]:
    spare = [i for i, heart in enumerate(hearts) if len(heart) >= LENGTH + 3 * RATE_HZ]
    with tempfile.TemporaryDirectory() as folder:

        def personal(mixed: Wave, number: int, **settings: Any) -> Any:
            path, rest = Path(folder, "heart.json"), hearts[spare[number]][LENGTH:]
            dictionary.save(dictionary.learn([dictionary.heard(Signal.of(rest, RATE_HZ))]), path)
            return separate(mixed, RATE_HZ, dictionary=path, **settings).heart

        mixtures = pairs([hearts[i] for i in spare], [lungs[i] for i in spare])
        fixed: dict[str, Any] = {"method": "published", "tests": [], "fixed_bases": True}
        splitters: dict[str, Splitter] = {
            "default": _method(),
            "default, own dictionary": personal,
            "published, fixed bases, no test": _method(**fixed),
            "published, fixed bases, no test, own dictionary": partial(personal, **fixed),
        }
        return _rows("Hearts of 11 s or more", mixtures, splitters)


def _heart_rates(mixtures: list[Pair], breaths: list[Wave]) -> str:
    rows = []
    alone = [separate(heart, RATE_HZ).heart_rate_bpm for heart, _ in mixtures]
    rng = np.random.default_rng(0)
    noises = [_butterworth(rng.normal(size=LENGTH), hz, "lowpass") for hz in range(40, 440, 20)]
    for method in ("default", "published"):
        rates = [
            [separate(wave, RATE_HZ, method=method).heart_rate_bpm for wave in waves]
            for waves in ([heart + lung for heart, lung in mixtures], breaths, noises)
        ]
        near = sum(
            bool(a and b and abs(a / b - 1) < 0.05) for a, b in zip(rates[0], alone, strict=True)
        )
        given = [f"{sum(map(bool, some))} of {len(some)}" for some in rates]
        rows.append([method, given[0], near, *given[1:]])
    header = ["Heart rate", "Given for mixtures", "Within 5% of the heart's alone"]
    return table([*header, "Given for manikin lungs alone", "Given for noise"], rows)


def accuracy() -> str:
    hearts, lungs = real_sounds()
    mixtures = pairs(hearts, lungs)
    held_out = [_read(manikin(organ, held_out=True)) for organ in ("heart", "lung")]
    both = {"default": _method(), "published": _method(method="published")}
    beats_s = [separate(heart, RATE_HZ).beats_s for heart, _ in mixtures]
    more: dict[str, Splitter] = {
        "default, given the beats": lambda mixed, number: (
            separate(mixed, RATE_HZ, r_peaks_s=beats_s[number] - 0.03).heart
        ),
        **{
            f"published, {test} test only": _method(method="published", tests=[test])
            for test in published.TESTS
        },
        "published, fixed bases, no test": _method(method="published", tests=[], fixed_bases=True),
        "80 Hz crossover": lambda mixed, _number: _butterworth(mixed, 80, "lowpass"),
    }
    thin = [_butterworth(heart, 60, "highpass") for heart in hearts]
    with threadpool_limits(1):
        rows = [
            *_rows("Equal power", mixtures, both | more),
            *_rows("Heart 5 dB weaker", pairs(hearts, lungs, -5), both),
            *_rows("Heart 5 dB stronger", pairs(hearts, lungs, 5), both),
            *_rows("Nothing under 60 Hz", pairs(thin, lungs), both),
            *_rows("Manikin", pairs(held_out[0], held_out[1]), both),
            *_personal_rows(hearts, lungs),
        ]
    return "\n\n".join([
        "Means in dB, heart / lung, on 8 s of a PASCAL heart plus 8 s of an ICBHI lung high-passed "
        "at 60 Hz, paired in sorted order. SDR, SIR and SAR allow a 512-tap filter; SI-SDR allows "
        "only a gain. Several lung recordings hold their own heart sounds, which count as lung.",
        table(["Mixtures", "Method", "SI-SDR", "SDR", "SIR", "SAR"], rows),
        "Nothing is trained on these recordings, and the manikin's conditions here are held out. "
        "The simulator's ranges and the design were chosen with the PASCAL and ICBHI recordings in "
        "view, in other pairings. No set has ECG beside sound, so the given beats are those found "
        "in the heart alone; none has beat labels, so the default on the heart alone is the "
        "reference for the rate. An own dictionary is learned from what follows the scored 8 s.",
        _heart_rates(mixtures, [lung[:LENGTH] for lung in held_out[1]]),
    ])  # fmt: skip


def speed() -> str:
    from sklearn.decomposition import NMF
    from sklearn.exceptions import ConvergenceWarning

    mixed = np.concatenate([heart + lung for heart, lung in pairs(*real_sounds())])
    sound = np.resize(soxr.resample(mixed / np.abs(mixed).max() / 2, RATE_HZ, 8000), 300 * 8000)
    magnitudes = np.abs(published.stft(sound.astype(np.float32), published.WINDOW))
    peer = NMF(119, init="random", solver="mu", beta_loss=1, max_iter=100, tol=0, random_state=0)
    ours = partial(separate, sound, 8000)
    rivals = {
        "scikit-learn's NMF alone, double precision": partial(peer.fit, magnitudes.astype(float)),
        "scikit-learn's NMF alone, single precision": partial(peer.fit, magnitudes),
        "published, whole call": partial(ours, method="published"),
    }
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        *others_s, our_s = best_times_s(*rivals.values(), ours, rounds=2)
    rows = [["default, whole call", f"{our_s:.3f}", "1"]]
    rows += [
        [name, f"{s:.2f}", f"{s / our_s:.0f}"] for name, s in zip(rivals, others_s, strict=True)
    ]

    costs = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chest.wav")
        for minutes in (5, 30, 60):
            soundfile.write(path, np.tile(sound.astype(np.float32), minutes // 5), 8000, "PCM_16")
            cpu_s, peak_mb = command_cost("separate", path, "--out", folder)
            costs.append([minutes, f"{cpu_s:.1f}", f"{peak_mb:.0f}"])
    return "\n\n".join([
        "Five minutes at 8 kHz, on one thread, best of two turns. scikit-learn factorises the "
        "512-point spectrogram: KL cost, multiplicative updates, 119 bases, 100 iterations.",
        table(["What", "Time (s)", "Times the default's"], rows),
        "`precord separate` from file to files, start-up included:",
        table(["Minutes at 8 kHz", "CPU (s)", "Peak memory (MB)"], costs),
    ])  # fmt: skip
