"""`precord breath`."""

import argparse
from pathlib import Path

from precord._cli import options, terminal
from precord._errors import InputError
from precord._files import refuse_overwriting
from precord._jobs import Outcome, Source

_SETTINGS = (
    "band_hz", "taps", "estimator", "window_s", "overlap", "spline", "smoothing_hz",
    "smoothing_order", "flow_rate_hz", "remove_mean", "normalise",
)  # fmt: skip


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "chest or throat sound, or a board's recording")
    parser.add_argument("--method", default="default", metavar="NAME", help="default, or published")
    options.add_on_device(parser)
    options.add_report(parser)

    add = parser.add_argument_group("calibration to L/s").add_argument
    add("--reference", type=Path, metavar="FILE", help="a spirometer's flow of the same breaths")
    add("--reference-channel", metavar="NAME|INDEX", help="its flow channel")
    add("--reference-rate", type=options.positive, metavar="HZ", help="if it gives no rate")

    add = parser.add_argument_group("settings of --method published").add_argument
    add("--band", dest="band_hz", type=float, nargs=2, metavar="HZ", help="default: 75 1000")
    add("--taps", type=int, metavar="N", help="of the band-pass (default: 500)")
    add("--estimator", metavar="NAME", help="entropy (default), or variance for its logarithm")
    add("--window", dest="window_s", type=float, metavar="S", help="default: 0.025")
    add("--overlap", type=float, metavar="SHARE", help="of the windows (default: 0.5)")
    add("--spline", metavar="ENDS", help="natural (default), not-a-knot or clamped")
    add("--smoothing", dest="smoothing_hz", type=float, metavar="HZ", help="low-pass (default: 2)")
    add("--smoothing-order", type=int, metavar="N", help="default: 2")
    add("--flow-rate", dest="flow_rate_hz", type=float, metavar="HZ", help="default: 100")
    add(
        "--keep-mean", dest="remove_mean", action="store_const", const=False, help="keep the offset"
    )
    add("--normalise", action="store_const", const=True, help="divide by the largest magnitude")


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import breath

    if not args.reference and (args.reference_channel or args.reference_rate):
        raise InputError("there is no reference to read; give --reference FILE")
    if args.reference and args.report:
        refuse_overwriting(args.reference, args.report)
    reference = args.reference and Source(
        args.reference, args.reference_channel, args.reference_rate
    )
    with terminal.progress_bar("Listening for breaths") as progress:
        return breath.run(
            options.source(args),
            progress=progress,
            method=args.method,
            on_device=args.on_device,
            reference=reference,
            **{name: vars(args)[name] for name in _SETTINGS if vars(args)[name] is not None},
        )
