"""The demo: a simulated market, and what its three users have done about it."""
