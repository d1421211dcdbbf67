"""Formulations: the paper's in PuLP, and the sparse ones that `search` builds."""
