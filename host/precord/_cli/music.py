"""`precord music`."""

import argparse
from pathlib import Path

from precord._cli import options, playing, stretch, terminal
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    live = playing.add_input(parser)
    parser.add_argument("--out", type=Path, metavar="FILE.mid", help="the MIDI file to write")
    parser.add_argument(
        "--audio", type=Path, metavar="FILE.wav", help="also render it, to hear with no synthesiser"
    )
    parser.add_argument(
        "--gain",
        type=options.positive,
        metavar="N",
        help="the signal's units per mV: 1 for mV, 1000 for µV, or the converter's counts",
    )
    parser.add_argument("--invert", action="store_true", help="for swapped electrodes")
    live.add_argument(
        "--midi-port",
        nargs="?",
        const="",
        metavar="NAME",
        help="play through this MIDI port, or the first, instead of the speakers",
    )


def run(args: argparse.Namespace) -> Outcome:
    if session := playing.live_session(args, "midi_port"):
        from precord._jobs.live_playing import play_music

        return play_music(session, args.out, args.audio, args.gain, args.invert, args.midi_port)
    from precord._jobs import music

    with terminal.progress_bar("Composing") as progress:
        return music.run(
            stretch.source(args),
            progress=progress,
            out=args.out,
            audio=args.audio,
            gain=args.gain,
            invert=args.invert,
            form=args.form,
        )
