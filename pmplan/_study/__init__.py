"""Computational studies: design, generator, runner and run store."""
