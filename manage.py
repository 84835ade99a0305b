#!/usr/bin/env python
"""Basepoint's commands, and Django's own besides."""

from config.cli import main

if __name__ == "__main__":
    main(django_commands=True)
