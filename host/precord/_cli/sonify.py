"""`precord sonify`."""

import argparse
from pathlib import Path

from precord._cli import playing, stretch, terminal
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    live = playing.add_input(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the WAV files")
    parser.add_argument(
        "--audio-rate",
        type=int,
        choices=(8000, 16000, 22050, 44100, 48000),
        default=22050,
        metavar="HZ",
        help="8000, 16000, 22050 (default), 44100 or 48000",
    )
    live.add_argument(
        "--sound",
        choices=("direct", "direct-full", "modulated", "modulated-full"),
        help="which of the four to play (default: modulated-full)",
    )


def run(args: argparse.Namespace) -> Outcome:
    if session := playing.live_session(args, "sound"):
        from precord._jobs.live_playing import play_sound

        sound = (args.sound or "modulated-full").replace("-", "_")
        return play_sound(session, sound, args.out, args.audio_rate)
    from precord._jobs import sonify

    with terminal.progress_bar("Making sound") as progress:
        return sonify.run(
            stretch.source(args),
            out=args.out,
            progress=progress,
            form=args.form,
            audio_rate_hz=args.audio_rate,
        )
