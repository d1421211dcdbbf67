"""The planning problem: data, plans, cost and feasibility. No solver and no files."""
