"""Trains the separator's two networks and learns its heart dictionary. It needs PyTorch.

    python -m tools.train.separate

All learn only from simulated sounds and from two MIT-licensed sets: HLS-CMDS (Torabi et al. 2024)
and the breathing recordings of the Universities of Jaén and Oviedo.
"""

from typing import Any

import numpy as np
import torch

from precord._analysis.separate import dictionary, network
from precord._analysis.separate.spectra import RATE_HZ
from precord._signal import Signal
from tools.train import separate_fusion, separate_mask
from tools.train.chest_mixtures import Mixer

STOCK, MASK_STEPS = 3600, 7000
FUSION_EXAMPLES, FUSION_STEPS = 3000, 3000


def learn_dictionary(mixer: Mixer) -> None:
    hearts = [Signal.of(heart.samples, RATE_HZ) for heart in mixer.hearts[::30]]
    dictionary.save(dictionary.learn(map(dictionary.heard, hearts)), dictionary.SHIPPED)


def add_fusion(mixer: Mixer, weights: network.Weights) -> None:
    mixer.rng = np.random.default_rng(1)
    torch.manual_seed(1)
    stock = separate_fusion.examples(mixer, weights, dictionary.shipped(), FUSION_EXAMPLES)
    weights = weights | separate_fusion.train(stock, FUSION_STEPS)
    halved: dict[str, Any] = {name: value.astype(np.float16) for name, value in weights.items()}
    np.savez_compressed(network.WEIGHTS, version=network.VERSION, **halved)


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    mixer = Mixer(np.random.default_rng(0), STOCK)
    learn_dictionary(mixer)
    add_fusion(mixer, separate_mask.train(mixer, MASK_STEPS, separate_mask.initial()))


if __name__ == "__main__":
    main()
