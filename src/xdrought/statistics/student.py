"""How much wider an interval must be, since its own width was judged from a short record."""

import numpy as np
from scipy import special

# A long drought mostly lies within such a run, and one run says little about the next.
RUN_YEARS = 5


def student_widening(years: float, probability: float) -> float:
    """A record holds few runs, so it understates their spread, and knows it only roughly.

    This is Student's correction, with the degrees of freedom of overlapping runs.
    """
    runs = years / RUN_YEARS
    student = special.stdtrit(1.5 * (runs - 1), probability) / special.ndtri(probability)
    return float(student * np.sqrt(runs / (runs - 1)))
