"""A seeded random walk over all that can happen to a board, with what must always hold."""

from monkey.faults import Faults
from monkey.inputs import Inputs
from monkey.surroundings import Surroundings


class Monkey(Inputs, Surroundings, Faults):
    pass
