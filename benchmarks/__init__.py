"""Timings of the targets in docs/benchmarks.md. Run one with `python -m benchmarks.NAME`."""
