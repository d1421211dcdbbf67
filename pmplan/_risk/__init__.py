"""Failure models fitted to logs, and plans played against random failures."""
