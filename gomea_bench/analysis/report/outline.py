"""The order of the page, which follows a reader's questions, and what must be said when parts of a study are hidden."""

from gomea_bench.analysis.report.sections import Section

# The names of each chapter's sections. Any other section comes at the end of the last.
_CHAPTERS = {
    "Who wins": ("race", "overview", "medians", "fronts", "ratios"),
    "How it scales": ("scaling", "exponents"),
    "What each setting does": ("race-settings", "design-choices", "thresholds"),
    "How it gets there": (
        "convergence",
        "ecdf",
        "levels",
        "targets",
        "budgets",
        "by-problem",
        "hypervolume",
        "attainment",
        "diagnostics",
    ),
    "How sure that is": ("mean-ranks", "pairs", "tests", "hypervolume-tests", "conditional-tests", "paper"),
    "What was run": ("unfinished", "summary", "race-rounds", "populations", "solutions", "problems", "scales"),
}
ALWAYS_OPEN = ("medians", "race")  # tables that are not folded, however long

# By section: what would change if the hidden algorithms, or the hidden problems, were not in the study.
AMONG_ALL_ALGORITHMS = {
    "race": "Places",
    "overview": "Ranks, ratios and colours",
    "mean-ranks": "Ranks and their test",
    "medians": "Colours",
    "fronts": "The scales of hypervolume and IGD+",
    "ratios": "Levels and ratios",
    "race-settings": "The quartiles",
    "design-choices": "The quartiles",
    "thresholds": "Colours",
    "levels": "The quality targets",
    "targets": "The quality targets, ranks and colours",
    "budgets": "Ranks, colours and mean quality",
    "by-problem": "The scales of quality",
    "hypervolume": "The scales of hypervolume and IGD+",
    "attainment": "The best fronts",
    "pairs": "The corrected p-values",
    "tests": "The corrected p-values",
    "hypervolume-tests": "The corrected p-values",
    "conditional-tests": "The corrected p-values",
}
OVER_ALL_PROBLEMS = {
    "race": "Places",
    "race-settings": "Places",
    "mean-ranks": "Mean ranks and their test",
    "ratios": "These means",
    "levels": "The pooled curves",
}


def chapters(sections: list[Section]) -> dict[str, list[Section]]:
    """The sections under the titles of their chapters, without the chapters that have none."""
    unplaced = {section.name: section for section in sections}
    found = {title: [unplaced.pop(name) for name in names if name in unplaced] for title, names in _CHAPTERS.items()}
    found[next(reversed(found))] += unplaced.values()
    return {title: members for title, members in found.items() if members}
