"""Section 3 of the paper: price the lines, assign demand, then let each line plan alone."""
