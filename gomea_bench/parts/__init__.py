"""The paper's operators in plain Python, to read and to copy.

Each has the signature of a part, so it can be passed as one:

    gb.optimize(problem, "cgomea-p3", linkage=parts.linkage_tree, mixing=parts.cgom)

They follow Dushatskiy, Virgolin, Bouter, Thierens and Bosman, "Parameterless Gene-pool Optimal Mixing Evolutionary
Algorithms", whose algorithm and equation numbers the comments give. They need only NumPy, and are written to be clear.
The presets run compiled kernels that are far quicker, and that the tests compare with these functions.
"""

from .climbing import exhaustive_hill_climber, single_hill_climber
from .linkage import (
    build_tree,
    find_dependencies,
    linkage_tree,
    mutual_information,
    normalised_mutual_information,
)
from .mixing import cgom, forced_improvement, gom

__all__ = [
    "build_tree",
    "cgom",
    "exhaustive_hill_climber",
    "find_dependencies",
    "forced_improvement",
    "gom",
    "linkage_tree",
    "mutual_information",
    "normalised_mutual_information",
    "single_hill_climber",
]
