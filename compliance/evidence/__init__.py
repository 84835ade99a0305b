"""Proofs that the ledger is what it was: the tree, checkpoints, bundles and backups."""
