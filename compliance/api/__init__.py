"""The REST API. Each view parses, calls a function of the acting account, and renders."""
