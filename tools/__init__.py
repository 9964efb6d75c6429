"""Builds, benchmarks and training scripts. Run them from the project's root with `python -m`."""
