"""The separator's first pass in PyTorch, and its training."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from precord._analysis.separate import kernels, network, spectra
from precord._analysis.separate.kernels import Floats
from precord._analysis.separate.network import FEATURES, KEY_WIDTH, WIDTH
from precord._analysis.separate.rhythm import Times
from precord._analysis.separate.spectra import BANDS, HOP, MARGIN, RATE_HZ, WINDOW
from tools.train.chest_mixtures import Mixer
from tools.train.chest_sounds import LENGTH

Parameters = dict[str, Tensor]
STAGES = {"first": network.FIRST, "middle": network.MIDDLE, "last": network.LAST}
BATCH = 16
ECG_SHARE = 0.15


@dataclass(frozen=True)
class Excerpt:
    mixed: Floats
    heart: Floats
    r_peaks_s: Times
    onsets: Floats
    onsets_count: bool
    """False where the beats are unknown, or where R peaks give them away."""


def initial() -> Parameters:
    def matrix(rows: int, columns: int, size: float = 1.0) -> Tensor:
        return torch.randn(rows, columns) * size / rows**0.5

    made = {
        "frames": matrix(FEATURES, WIDTH),
        "block": matrix(2 * BANDS, WIDTH, 0.3),
        "bias": torch.zeros(WIDTH),
        "down": matrix(2 * WIDTH, WIDTH),
        "up": matrix(WIDTH, 2 * WIDTH, 0.3),
        "head": matrix(WIDTH, 2 * BANDS + 1, 0.1),
        "head_bias": torch.zeros(2 * BANDS + 1),
    }
    for stage, dilations in STAGES.items():
        for index, dilation in enumerate(dilations):
            name = f"{stage}{index}"
            made[f"{name}.out"] = matrix(WIDTH, WIDTH, 0.2)
            if dilation:
                made[f"{name}.taps"] = matrix(3 * WIDTH, WIDTH)
                made[f"{name}.bias"] = torch.zeros(WIDTH)
            else:
                made[f"{name}.query"] = matrix(WIDTH, KEY_WIDTH, 0.5)
                made[f"{name}.key"] = made[f"{name}.query"].clone()
    return {name: value.requires_grad_() for name, value in made.items()}


def _layers(x: Tensor, weights: Parameters, stage: str) -> Tensor:
    for index, dilation in enumerate(STAGES[stage]):
        name = f"{stage}{index}"
        if dilation:
            taps = weights[f"{name}.taps"].view(3, WIDTH, WIDTH).permute(2, 1, 0)[:, :, None]
            image = x[:, None].permute(0, 3, 1, 2)  # channels last, which convolves fastest
            bias = weights[f"{name}.bias"]
            hidden = functional.conv2d(image, taps, bias, 1, (0, dilation), (1, dilation))
            hidden = hidden.permute(0, 2, 3, 1)[:, 0].relu()
        else:
            unit = functional.rms_norm(x, (WIDTH,), eps=1e-3)
            scores = (unit @ weights[f"{name}.query"]) @ (unit @ weights[f"{name}.key"]).mT
            scores = scores + torch.from_numpy(kernels.nearness_penalty(x.shape[1])).to(x.dtype)
            hidden = scores.softmax(-1) @ unit
        x = x + hidden @ weights[f"{name}.out"]
    return x


def predict(frames: Tensor, block: Tensor, weights: Parameters) -> tuple[Tensor, Tensor]:
    """`network.predict` for a batch, with gradients."""
    x = frames @ weights["frames"] + (block @ weights["block"] + weights["bias"])[:, None]
    x = _layers(x, weights, "first")
    halved = _layers(x.reshape(len(x), -1, 2 * WIDTH) @ weights["down"], weights, "middle")
    x = x + (halved @ weights["up"]).reshape(x.shape)
    out = _layers(x, weights, "last") @ weights["head"] + weights["head_bias"]
    offset, slope, onset = out.split([BANDS, BANDS, 1], -1)
    return offset + slope * frames[..., :BANDS], onset[..., 0].float()


def excerpt(mixer: Mixer, frames: int) -> Excerpt:
    rng, mixture = mixer.rng, mixer.draw()
    start = rng.integers(400, LENGTH - 400 - frames * HOP - 2 * MARGIN)
    part = slice(start, start + frames * HOP + 2 * MARGIN)
    scale = np.float32(mixture.power**-0.5)
    heart = mixture.heart[part] * scale
    onsets, r_peaks_s, known = (
        np.zeros(frames, np.float32),
        np.empty(0),
        mixture.beats_s is not None,
    )
    if mixture.beats_s is not None and len(mixture.beats_s):
        beats_s = mixture.beats_s - (start + MARGIN) / RATE_HZ
        away_s = np.abs((np.arange(frames)[:, None] + 0.5) / spectra.FRAME_RATE_HZ - beats_s).min(1)
        onsets[:] = np.exp(-0.5 * np.minimum(away_s / 0.03, 8) ** 2)
        if rng.random() < ECG_SHARE:
            r_peaks_s = beats_s - rng.uniform(-0.01, 0.07) + rng.normal(0, 0.003, len(beats_s))
            r_peaks_s, known = r_peaks_s[rng.random(len(beats_s)) > 0.02], False
    return Excerpt(heart + mixture.rest[part] * scale, heart, r_peaks_s, onsets, known)


def _example(mixer: Mixer, frames: int) -> tuple[Any, ...]:
    one = excerpt(mixer, frames)
    spectrum, powers = spectra.analyse(one.mixed)
    features = network.features(powers, one.r_peaks_s)
    return *features, spectrum, one.heart, one.onsets, np.float32(one.onsets_count)


def batches(mixer: Mixer) -> Iterator[list[Tensor]]:
    while True:
        frames = mixer.rng.choice([512, 256, 96], p=[0.85, 0.1, 0.05])
        examples = [_example(mixer, frames) for _ in range(BATCH)]
        yield [torch.from_numpy(np.stack(column)) for column in zip(*examples, strict=True)]


def error_db(target: Tensor, real: Tensor, imaginary: Tensor) -> Tensor:
    """How far each spectrum's samples lie from `target`. It levels off near -18 dB."""
    synthesis = torch.from_numpy(spectra.SYNTHESIS)[:, : real.shape[-1]].to(real.dtype)
    pieces = (real @ synthesis[0] + imaginary @ synthesis[1]).split(HOP, -1)
    last = WINDOW // HOP - 1
    hops = sum(functional.pad(piece, (0, 0, i, last - i)) for i, piece in enumerate(pieces))
    error = (target.view(len(target), -1, HOP) - hops)[:, last:-last].square().mean((1, 2))
    return 10 * torch.log10(error + 0.015)


def loss(weights: Parameters, batch: list[Tensor]) -> Tensor:
    """The heart's error in decibels, which is also the lung's, plus that of the beat marks."""
    frames, block, spectrum, heart, onsets, known = batch
    frames, block, spectrum = frames.bfloat16(), block.bfloat16(), spectrum.bfloat16()
    odds, onset_odds = predict(frames, block, {n: w.bfloat16() for n, w in weights.items()})
    mask = odds.sigmoid() @ torch.eye(BANDS)[:, spectra.BAND_OF_BIN].bfloat16()
    error = error_db(heart, spectrum[:, 0] * mask, spectrum[:, 1] * mask)
    marks = functional.binary_cross_entropy_with_logits(onset_odds, onsets, reduction="none")
    return (error + 6 * known * marks.mean(1)).mean()


def train(mixer: Mixer, steps: int, weights: Parameters, rate: float = 0.008) -> network.Weights:
    """Muon for the inner matrices and Adam for the rest, slowing to a stop."""
    inner = {n for n, w in weights.items() if w.ndim == 2 and n not in ("head", "block")}
    optimisers = [
        torch.optim.Muon([w for n, w in weights.items() if n in inner], rate, 0.05, 0.9),
        torch.optim.Adam([w for n, w in weights.items() if n not in inner], rate / 4),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(one, lambda step: min((step + 1) / 30, 1 - step / steps))
        for one in optimisers
    ]
    losses = []
    for step, batch in zip(range(1, steps + 1), batches(mixer), strict=False):
        value = loss(weights, batch)
        value.backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 5.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        losses.append(value.item())
        if step % 200 == 0:
            print(f"step {step}: loss {np.mean(losses[-200:]):.2f} dB", flush=True)
    trained = {name: value.detach().numpy() for name, value in weights.items()}
    frames, block, *_ = next(batches(mixer))
    ours = network.predict(frames[0].numpy(), block[0].numpy(), trained)
    for our, their in zip(ours, predict(frames, block, weights), strict=True):
        np.testing.assert_allclose(our, their[0].detach(), atol=0.01)
    return trained
