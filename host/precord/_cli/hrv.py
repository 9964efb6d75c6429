"""`precord hrv`."""

import argparse

from precord._cli import options, terminal
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    def choice(flag: str, choices: str, default: str | None, meaning: str) -> None:
        parser.add_argument(
            flag, type=str.lower, choices=choices.split(), default=default, help=meaning
        )

    options.add_source(parser, "an ECG, a pulse signal, or RR intervals in s or ms")
    choice("--signal", "auto ecg ppg rr", "auto", "what FILE holds (default: tell by itself)")
    choice(
        "--correction",
        "auto none very-low low medium strong very-strong",
        None,
        "artifact correction: automatic (the default), none, or a threshold level",
    )
    choice("--detrend", "smoothness none", None, "trend removal (default: smoothness)")
    parser.add_argument(
        "--lambda",
        dest="lambda_",
        type=options.positive,
        default=500.0,
        metavar="N",
        help="stiffness of the trend (default: 500)",
    )
    parser.add_argument(
        "--window",
        type=options.positive,
        default=300.0,
        metavar="SECONDS",
        help="the spectrum's window (default: 300)",
    )
    choice("--spectrum", "welch ar lomb", "welch", "the spectral estimate (default: welch)")
    choice(
        "--method",
        "default published",
        "default",
        "published: its beat detector, its moving-average correction, and no detrending",
    )
    options.add_on_device(parser)
    options.add_report(parser)


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import hrv

    with terminal.progress_bar("Finding beats") as progress:
        return hrv.run(
            options.source(args),
            progress=progress,
            signal=args.signal,
            on_device=args.on_device,
            method=args.method,
            correction=args.correction,
            detrend=args.detrend,
            lambda_=args.lambda_,
            window_s=args.window,
            spectrum=args.spectrum,
        )
