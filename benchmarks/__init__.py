"""Timings on simulated data. They are run by hand and are not tests."""
