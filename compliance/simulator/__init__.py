"""A seeded market simulator for the demo, the tests and the benchmarks.

Nothing that it writes is a measurement: every name starts with SIM_, and its files are imported
with the `simulated` flag. It shares no arithmetic with the rules that score it.
"""
