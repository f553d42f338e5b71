"""gomea-bench solve ioh_in_file.py:fewest --size 5 --max-evaluations 200   (right: 0 at 00000)"""

import ioh

fewest = ioh.wrap_problem(
    lambda x: float(sum(x)),
    "fewest",
    ioh.ProblemClass.INTEGER,
    dimension=5,
    lb=0,
    ub=1,
    optimization_type=ioh.OptimizationType.MIN,
)
onemax = ioh.get_problem(1, 1, 5, ioh.ProblemClass.PBO)
