"""HRV beside Kubios's own exports and cardiologists' labels, and the cost of a day's ECG."""

import re
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import precord
from precord._analysis.hrv.correction import correct
from precord._analysis.hrv.result import checked_settings
from precord._analysis.hrv.series import from_list
from precord._analysis.synth import Simulator, preset_form
from precord._formats.table import read_table
from precord._formats.writers import Contents, write_signals
from tools.bench import command_cost, table
from tools.datasets import MissingDataError, dataset

RATE_HZ = 250
_KUBIOS_LABELS = {
    "mean_rr_ms": "Mean RR  (ms)",
    "sdnn_ms": "STD RR (ms)",
    "mean_hr_bpm": "Mean HR (beats/min)",
    "min_hr_bpm": "Min HR (beats/min)",
    "max_hr_bpm": "Max HR (beats/min)",
    "rmssd_ms": "RMSSD (ms)",
    "nn50": "NNxx (beats)",
    "pnn50_percent": "pNNxx (%)",
    "triangular_index": "RR tri index",
    "lf_peak_hz": "LF (Hz)",
    "hf_peak_hz": "HF (Hz)",
    "vlf_ms2": "VLF (ms^2)",
    "lf_ms2": "LF (ms^2)",
    "hf_ms2": "HF (ms^2)",
    "lf_log": "LF (log)",
    "hf_log": "HF (log)",
    "lf_nu": "LF (n.u.)",
    "hf_nu": "HF (n.u.)",
    "total_ms2": "Total power (ms^2)",
    "lf_hf": "LF/HF ratio",
    "sd1_ms": "SD1 (ms)",
    "sd2_ms": "SD2 (ms)",
    "apen": "Approximate entropy (ApEn)",
    "sampen": "Sample entropy (SampEn)",
    "dfa_alpha1": "alpha 1",
    "dfa_alpha2": "alpha 2",
}
_NORMAL, _PREMATURE, _OTHER_BEATS = "NLR", "AaJSV", "BrFejnE/fQ"


def tones(
    duration_s: float, amplitudes_ms: dict[float, float], mean_ms: float = 800.0
) -> NDArray[np.float64]:
    """Intervals that are a sum of sines of their own end times; the keys are in Hz."""
    rr_ms: list[float] = []
    elapsed_s = 0.0
    while elapsed_s < duration_s:
        interval_ms = mean_ms
        for _ in range(3):
            phase = 2 * np.pi * (elapsed_s + interval_ms / 1000)
            interval_ms = mean_ms + sum(a * np.sin(hz * phase) for hz, a in amplitudes_ms.items())
        rr_ms.append(interval_ms)
        elapsed_s += interval_ms / 1000
    return np.array(rr_ms)


def _kubios_rows(path: Path) -> list[list[object]]:
    """Analyse an export's own beats with its own settings, and compare each metric."""
    text = path.read_text("latin-1")

    def field(label: str) -> list[str]:
        line = re.findall(rf"^ *{re.escape(label)}:(.*)", text, re.MULTILINE)[0]
        return [cell.strip() for cell in line.split(",") if cell.strip()]

    # The export's RR column is already corrected; its times are those of the original beats.
    rr_s = np.diff(read_table(path).numbers(1), prepend=0)
    stiffness = re.findall(r"\d+", field("Detrending method")[0])
    level = re.findall(r"\((.*)\)", field("Artifact correction")[0]) or ["none"]
    left_out = set()  # what was exported with settings that Precord does not have
    if field("Min/Max HR as average of") != ["5 beats"]:
        left_out |= {"min_hr_bpm", "max_hr_bpm"}
    if field("Threshold for NNxx/pNNxx") != ["50 ms"]:
        left_out |= {"nn50", "pnn50_percent"}
    rows: list[list[object]] = []
    spectra = ["welch", "ar"] if field("Use factorization") == ["No"] else ["welch"]
    for column, spectrum in enumerate(spectra):
        result = precord.hrv(
            rr_s,
            correction=level[0].replace(" ", "-"),
            detrend="smoothness" if stiffness else "none",
            lambda_=float(stiffness[0]) if stiffness else 500,
            window_s=float(field("Window width")[0].split()[0]),
            spectrum=spectrum,
        )
        errors = {}
        for key, label in _KUBIOS_LABELS.items():
            if key not in left_out and len(field(label)) > column:
                theirs = float(field(label)[column])
                errors[key] = abs(asdict(result.metrics)[key] - theirs) / (abs(theirs) or 1)
        worst = max(errors, key=errors.__getitem__)
        close = f"{sum(error < 0.01 for error in errors.values())} of {len(errors)}"
        median = f"{np.median(list(errors.values())):.3%}"
        name = f"{path.stem}, {'AR' if column else 'Welch and the rest'}"
        rows.append([name, close, median, f"{errors[worst]:.2%} (`{worst}`)"])
    return rows


def _against_kubios() -> str:
    try:
        exports = sorted(dataset("kubios").glob("*.txt"))
    except MissingDataError as error:
        return f"The comparison with Kubios {error}."
    rows = [row for path in exports for row in _kubios_rows(path)]
    return (
        table(["Kubios HRV Standard export", "Within 1%", "Median error", "Largest error"], rows)
        + "\n\nEach export's beats are analysed with its settings. Details of the recipe were "
        "settled on SampleReport and Sample01; Sample02 was left out of that."
    )


def _correction() -> str:
    import wfdb

    counts = {name: np.zeros(4) for name in ("auto", "medium")}
    for path in sorted(dataset("mitdb").glob("*.atr")):
        labels = wfdb.rdann(str(path.with_suffix("")), "atr")
        beats = np.isin(labels.symbol, list(_NORMAL + _PREMATURE + _OTHER_BEATS))
        symbols = np.array(labels.symbol)[beats]
        normal, premature = np.isin(symbols, list(_NORMAL)), np.isin(symbols[1:], list(_PREMATURE))
        between_normal = normal[1:] & normal[:-1]
        if between_normal.mean() < 0.8:
            continue
        series = from_list(np.diff(labels.sample[beats]) * 1000 / labels.fs)
        for name, total in counts.items():
            _, changed = correct(series, checked_settings(correction=name))
            kinds = (premature, between_normal)
            total += [count for kind in kinds for count in (changed[kind].sum(), kind.sum())]
    rows = [
        [f"`{name}`", f"{found / odd:.1%} of {odd:.0f}", f"{wrong / fine:.2%} of {fine:.0f}"]
        for name, (found, odd, wrong, fine) in counts.items()
    ]
    return (
        table(["Correction", "Premature beats corrected", "Normal intervals changed"], rows)
        + "\n\nOn the labelled beats of the `mitdb` records that have at least 80% normal "
        "intervals. Premature beats include those in sustained runs, which look like a change "
        "of rate. The choice of signed differences for `auto` was checked on these records."
    )


def accuracy() -> str:
    return f"{_against_kubios()}\n\n{_correction()}"


def _write_ecg(path: Path, kind: str, hours: float) -> None:
    form = preset_form("normal", duration_s=hours * 3600, rate_hz=RATE_HZ, noise_mv=0.02, seed=0)
    signal = Simulator(form).signal()
    if kind != "text":
        write_signals(path, kind, Contents([signal]))
        return
    with path.open("w") as file:
        file.write("time_ms,ecg\n")
        for number, block in enumerate(signal.blocks(1 << 18)):
            times_ms = ((number << 18) + np.arange(len(block))) * (1000 // RATE_HZ)
            counts = np.rint(2048 + 800 * block).astype(int)
            file.write("".join(map("{},{}\n".format, times_ms.tolist(), counts.tolist())))


def speed() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, kind, suffix in (("EDF", "edf", "edf"), ("Text, with times", "text", "csv")):
            for hours in (6, 24):
                path = Path(folder, f"ecg.{suffix}")
                _write_ecg(path, kind, hours)
                cpu_s, peak_mb = command_cost("hrv", path, "--report", Path(folder, "report.html"))
                size = f"{path.stat().st_size / 1e6:.0f} MB"
                rows.append([name, f"{hours} h", size, f"{cpu_s:.1f} s", f"{peak_mb:.0f} MB"])
    return (
        table(["File", "Length", "Size", "CPU time", "Peak memory"], rows)
        + f"\n\n`precord hrv FILE --report` on a simulated ECG at {RATE_HZ} Hz, "
        "from the start of the process to the written report."
    )
