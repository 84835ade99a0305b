"""The pages of the zonal measures."""
