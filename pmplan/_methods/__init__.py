"""The planning methods, one to a module."""
