"""Which lot serves which demand."""

import numpy as np

from pmplan._problem.types import Array


def first_in_first_out(lots: Array, demand: Array) -> Array:
    """[j, t, k]: what each of one product's lots [j, t] gives to the demand of period k."""
    t, j = np.nonzero(lots.T)
    size, due = lots[j, t][:, None], demand.cumsum()
    made = size.cumsum(axis=0)
    overlap = np.minimum(made, due) - np.maximum(made - size, due - demand)
    served = np.zeros((*lots.shape, len(demand)))
    served[j, t] = np.where(overlap > 1e-10 * due[-1], overlap, 0)
    return served
