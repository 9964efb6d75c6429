"""Breathing: the rate on real and time-stretched sound, pauses, and the entropy's cost."""

import tempfile
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
import soxr
from scipy.signal import butter, sosfilt

import precord
from precord._analysis.breath import Breathing, pace
from precord._analysis.breath.entropy import parzen_entropy
from precord._analysis.breath.stored import from_events
from precord._signal import Samples
from tools.bench import best_times_s, breath_cases, c_kernels, command_cost, table
from tools.bench.breath_cases import UNSEEN_PEOPLE, Case
from tools.train.breath import learn

FOLDS = 4


def direct_parzen(windows: Samples, grid: Samples) -> Samples:
    """The textbook sum of one Gaussian a sample, on one fixed grid; in nats."""
    entropies = []
    for window in windows:
        width = 1.06 * window.std() * len(window) ** -0.2
        bumps = np.exp(-0.5 * ((grid[:, None] - window) / width) ** 2)
        density = bumps.mean(1) / (width * np.sqrt(2 * np.pi))
        density = density[density > 0]
        entropies.append(-(density * np.log(density)).sum() * (grid[1] - grid[0]))
    return np.array(entropies)


def _on_host(case: Case) -> Breathing:
    return precord.breath(case.sound, case.rate_hz)


def _on_board(case: Case) -> Breathing:
    sent = c_kernels.detect("breath", c_kernels.as_counts(case.sound, case.rate_hz))
    return from_events(sent, [], len(case.sound) / case.rate_hz, [])


@contextmanager
def _learned_without(people: Sequence[str]) -> Iterator[None]:
    c_kernels.install()
    board = import_module("precord_fw.detectors.breath_pace")
    with ExitStack() as stack:
        for side, module in (("host", pace), ("board", board)):
            for name, weights in learn(side, people).items():
                stack.enter_context(patch.object(module, name, weights))
        yield


def _right(case: Case, per_min: float | None) -> bool:
    if case.per_min is None or per_min is None:
        return case.per_min == per_min
    return abs(per_min - case.per_min) <= 1


def _judged(group: str, case: Case, rng: np.random.Generator) -> Iterator[tuple[str, list[bool]]]:
    """Each test that this recording takes, and whether the host and the board pass it."""
    results = [analyse(case) for analyse in (_on_host, _on_board)]
    verdicts = [_right(case, found.rate_per_min) for found in results]
    yield group, verdicts
    if case.person in UNSEEN_PEOPLE:
        yield "... of them, the four people left out of all tuning", verdicts
    if case.per_min is None:
        return
    yield "No pause reported where there is none", [not found.pauses_s for found in results]
    for start_s in case.starts_s:
        marks_s = [np.ravel(found.cycles_s) for found in results]
        yield (
            "ICBHI: labelled starts of a breath met within 0.5 s",
            [bool((np.abs(m - start_s) < 0.5).any()) for m in marks_s],
        )
    if case.starts_s:
        return
    change = (breath_cases.played_faster, breath_cases.stretched)[rng.integers(2)]
    changed = change(case, breath_cases.any_speed(rng, case))
    verdicts = [_right(changed, analyse(changed).rate_per_min) for analyse in (_on_host, _on_board)]
    yield "`rrujo` time-stretched to 6-40 a minute: rate within 1", verdicts
    if case.per_min in (10, 18):
        length_s = rng.uniform(11, 30)
        paused, at_s = breath_cases.with_pause(
            rng, case, length_s, rng.choice(["silence", "background"])
        )
        errors_s = [
            np.subtract(analyse(paused).pauses_s or [(0, 0)], (at_s, at_s + length_s))
            for analyse in (_on_host, _on_board)
        ]
        yield (
            "An inserted pause of 11-30 s: both ends within 3 s",
            [bool(np.abs(e).max() < 3) for e in errors_s],
        )


def _share(verdicts: Sequence[bool]) -> str:
    return f"{np.mean(verdicts):.1%} ({sum(verdicts)}/{len(verdicts)})"


def accuracy() -> str:
    rng = np.random.default_rng(1)
    groups = {
        "`rrujo`: rate within 1 a minute": list(breath_cases.paced()),
        "ICBHI `lung` and `trachea`, 20 s: rate within 1": list(breath_cases.labelled()),
        "A manikin's heart, or made-up hearts and noises: no rate": list(
            breath_cases.breathless(rng)
        ),
    }
    people = sorted(
        {case.person for cases in groups.values() for case in cases}, key=lambda p: (len(p), p)
    )
    scores: dict[str, list[list[bool]]] = {}
    for fold in range(FOLDS):
        with _learned_without(people[fold::FOLDS]):
            for group, cases in groups.items():
                for case in cases:
                    if case.person in people[fold::FOLDS]:
                        for test, verdicts in _judged(group, case, rng):
                            scores.setdefault(test, []).append(verdicts)
    order = ("`rrujo`:", "...", "`rrujo` t", "ICBHI `", "ICBHI:", "An ", "No ", "A m")
    rows = [
        [test, *map(_share, zip(*verdicts, strict=True))]
        for opening in order
        for test, verdicts in scores.items()
        if test.startswith(opening)
    ]
    published = [
        _right(case, precord.breath(case.sound, case.rate_hz, method="published").rate_per_min)
        for case in breath_cases.paced()
    ]
    return (
        f"{table(('Test', 'Host', 'Firmware'), rows)}\n\n"
        f"Each recording is scored with weights learned without its person ({FOLDS} folds). The "
        "features and constants were chosen on ICBHI and on twelve of the sixteen people in "
        "`rrujo`. The firmware's detector runs on CPython with its C kernels here. The published "
        f"flow curve gives the `rrujo` rate in {_share(published)}.\n\n{_kernel_error()}"
    )


def _windows(rate_hz: int, size: int, every: int) -> Samples:
    """Band-passed windows of real breath sound, scaled to fill 16 bits."""
    case = next(case for case in breath_cases.paced() if case.person == "13")
    band = butter(4, [75, 1000], "bandpass", fs=rate_hz, output="sos")
    sound = sosfilt(band, soxr.resample(case.sound, case.rate_hz, rate_hz))
    windows: Samples = sound[: len(sound) // size * size].reshape(-1, size)[::every]
    return np.asarray(windows * (32000 / np.abs(windows).max()))


def _kernel_error() -> str:
    c_kernels.install()
    run = import_module("precord_fw.kernels").load("entropy")
    state = array("i", import_module("precord_fw.detectors.breath").GAUSSIAN + (0,) * 80)
    loud = _windows(8000, 200, 12)
    windows = np.rint(np.concatenate([loud, loud / 100])).astype(np.int16)
    fixed = np.array([run(state, window, state, 200) for window in windows]) / 1024
    exact = np.concatenate(
        [
            direct_parzen(w[None] * 1.0, w.mean() + w.std() * np.linspace(-16, 16, 400))
            for w in windows
        ]
    ) / np.log(2)
    errors = np.abs(fixed - exact)
    return (
        f"The board's entropy kernel against the exact Parzen estimate, on {len(windows)} windows "
        f"of real sound from {exact.min():.1f} to {exact.max():.1f} bits: mean error "
        f"{errors.mean():.3f} bit, largest {errors.max():.3f} bit, correlation "
        f"{np.corrcoef(fixed, exact)[0, 1]:.5f}."
    )


def night_costs(command: str, minute: Callable[[int], Samples]) -> str:
    """CPU time and memory of `precord COMMAND FILE --report` for one hour and for eight."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "night.wav")
        for hours in (1, 8):
            with soundfile.SoundFile(path, "w", 8000, 1, "PCM_16") as file:
                for index in range(60 * hours):
                    file.write(minute(index))
            cpu_s, peak_mb = command_cost(command, path, "--report", Path(folder, "night.html"))
            rows.append((f"{hours} h", f"{cpu_s:.1f} s", f"{peak_mb:.0f} MB"))
    return table((f"`precord {command} --report`, 8 kHz WAV", "CPU time", "Peak memory"), rows)


def speed() -> str:
    windows = _windows(10_000, 250, 4)
    grid = np.linspace(-32768, 32768, 256)
    fast_s, direct_s = best_times_s(
        lambda: parzen_entropy(windows.astype(np.float32)), lambda: direct_parzen(windows, grid)
    )
    fine = direct_parzen(windows[::3], np.linspace(-49152, 49152, 4096))
    r = np.corrcoef(parzen_entropy(windows[::3]), fine)[0, 1]
    minutes = [
        c_kernels.as_counts(case.sound, case.rate_hz)[:480_000] / 32768
        for case in list(breath_cases.paced())[2::5]
    ]
    return (
        f"Entropy is {direct_s / fast_s:.0f} times as fast as direct Parzen in NumPy on a grid of "
        f"256 points, and its correlation with direct Parzen on 4096 points is {r:.6f}.\n\n"
        + night_costs("breath", lambda index: minutes[index // 10 % len(minutes)])
    )
