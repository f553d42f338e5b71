"""`cgomea-model`: learn the objective as a sum of small subfunctions, and optimise that for free.

Learning linkage from fitness values follows Dushatskiy's ELL-GOMEA (ArkadiyD/ELL-GOMEA). Each stage is a generator
that yields every so many evaluations, so that `auto` can interleave it with other work.
"""
