"""Readers and writers, over one validation path."""
