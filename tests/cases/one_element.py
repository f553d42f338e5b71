import numpy as np


def deap(x):
    return (int(x.sum()),)


def array(x):
    return np.array([x.sum()])
