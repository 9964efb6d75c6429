"""Speakers and MIDI ports, for playing while a board records. Both need an optional extra."""
