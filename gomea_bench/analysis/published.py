"""Median evaluations, in thousands, from the three result tables of Dushatskiy, Virgolin, Bouter,
Thierens and Bosman, "Parameterless Gene-pool Optimal Mixing Evolutionary Algorithms".
"""

from math import inf  # not solved in all runs

_TABLES: dict[tuple[str, ...], dict[tuple[str, int], tuple[float, ...]]] = {
    ("gomea", "dsmga2", "gomea-best", "cgomea-best"): {
        ("trap5", 640): (402, 130, 116, 116),
        ("trap5-overlap", 640): (1323, 255, 460, 341),
        ("bimodal-trap", 636): (3487, 360, 11436, 9969),
        ("nk-s1", 640): (6265, 6672, 5136, 3703),
        ("hiff", 1024): (781, inf, 92, 120),
        ("maxcut-sparse", 1600): (731, 8003, 387, 335),
        ("maxcut-dense", 100): (49, inf, 51, 37),
        ("spin-glass", 784): (8847, 1192, 1374, 826),
        ("maxsat", 100): (6963, 397, 520, 295),
    },
    (
        "cgomea-best threshold=0.5",
        "cgomea-best threshold=0.6",
        "cgomea-best threshold=0.7",
        "cgomea-best threshold=0.9",
    ): {
        ("trap5", 640): (116, 116, 116, 116),
        ("trap5-overlap", 640): (589, 324, 537, 350),
        ("bimodal-trap", 636): (12073, 10639, 10011, 10463),
        ("nk-s1", 640): (3196, 2877, 3418, 4686),
        ("hiff", 1024): (135, 110, 115, 91),
        ("maxcut-sparse", 1600): (384, 390, 327, 346),
        ("maxcut-dense", 100): (62, 53, 62, 58),
        ("spin-glass", 784): (1649, 1198, 1245, 1078),
        ("maxsat", 100): (408, 489, 344, 325),
    },
    ("p3", "dsmga2-ims", "gomea-p3", "cgomea-p3"): {
        ("trap5", 1280): (272, 3110, 171, 161),
        ("trap5-overlap", 1280): (629, 1408, 501, 376),
        ("bimodal-trap", 1278): (82932, 6503, 37901, 31183),
        ("nk-s1", 1280): (9910, inf, 10558, 7121),
        ("hiff", 2048): (592, inf, 467, 655),
        ("maxcut-sparse", 1600): (647, 9312, 350, 352),
        ("maxcut-dense", 200): (124, 1597, 80, 80),
        ("spin-glass", 784): (584, 1815, 769, 565),
        ("maxsat", 200): (3243, 11384, 3757, 2874),
    },
}
PUBLISHED = {
    (problem, size, algorithm): 1000.0 * median
    for algorithms, rows in _TABLES.items()
    for (problem, size), medians in rows.items()
    for algorithm, median in zip(algorithms, medians, strict=True)
}
