"""Labels under which only repeats of one experiment stand together."""

from collections.abc import Callable, Iterable

import pandas as pd

from gomea_bench.results.records import MISSING, NO_POPULATION
from gomea_bench.results.schema import LIMITS, Limits

Suffix = Callable[[pd.DataFrame], pd.Series]
_NAMES_SHOWN = 8


def listed(names: Iterable[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)


def plain(labels: pd.Series) -> pd.Series:
    """Without what was added to keep runs apart."""
    return labels.str.replace(r" \[.*", "", regex=True)


def renamed(table: pd.DataFrame) -> pd.DataFrame:
    """Renaming in a job redoes no run, so the newest name of some instances or settings goes for all."""
    table = table.sort_values("started", kind="stable")
    for label, key in (("problem", "instance_set"), ("algorithm", "variant")):
        newest = table.started == table.groupby(key).started.transform("max")
        in_use = newest.groupby([table[key], table[label]]).transform("any")  # a job may give one set two names
        table[label] = table[label].where(in_use, table.groupby(key)[label].transform("last"))
    return table


def kept_apart(runs: pd.DataFrame, notes: list[str], settled: pd.Series | None = None) -> pd.DataFrame:
    """Add to each label that unlike runs share what sets them apart. The `settled` runs keep theirs."""
    runs = runs.copy()
    settled = pd.Series(False, runs.index) if settled is None else settled
    made = runs.status != MISSING

    def anywhere(marked: pd.Series, within: list[str]) -> pd.Series:
        return marked.groupby([runs[key] for key in within]).transform("any")

    def differ(within: list[str], *keys: str, among: pd.Series | bool = True) -> pd.Series:
        codes = runs.groupby(list(keys), dropna=False).ngroup().where(pd.Series(among, runs.index))
        return codes.groupby([runs[key] for key in within]).transform("nunique") > 1

    def split(label: str, within: list[str], clash: pd.Series, suffix: Suffix, why: str, plain: str = "") -> None:
        if not clash.any():
            return
        text = suffix(runs[clash]).reindex(runs.index).fillna("")
        as_settled = settled.groupby([text, *(runs[key] for key in within)]).transform("any")
        clash = clash & ~as_settled & ((text != plain) | anywhere(settled, within))
        if clash.any():
            notes.append(f"Runs of {', '.join(runs.loc[clash, label].unique()[:5])} {why}, and are kept apart.")
            runs.loc[clash, label] = runs.loc[clash, label] + " [" + text[clash] + "]"

    for key, yes, no in (("scramble", "scrambled", "unscrambled"), ("minimize", "minimised", "maximised")):
        split("problem", ["problem"], differ(["problem"], key), _either(key, yes, no), f"are {yes} in part", no)
    point, series = ["problem", "size"], ["problem", "algorithm"]
    clash = differ([*point, "repeat"], "checksum", "target", among=made & (runs.status != NO_POPULATION))
    split("problem", point, anywhere(clash, point), _short("instance_set"), "are on different instances")
    for within, keys, suffix, why in (
        (["algorithm"], ["engine"], _named("engine"), "come from different engines"),
        (series, LIMITS, limits_text, "had different limits"),
        (series, ["evaluation"], lambda rows: rows.evaluation, "were evaluated in both modes"),
        ([*series, "size"], ["population"], _named("population"), "differ in population"),
        ([*series, "size"], ["variant"], _short("variant"), "differ in settings or code"),
    ):
        split("algorithm", within, differ(within, *keys), suffix, why)
    return runs


def _either(key: str, yes: str, no: str) -> Suffix:
    return lambda rows: rows[key].map({True: yes, False: no})


def _short(key: str) -> Suffix:
    return lambda rows: rows[key].str[:6]


def _named(key: str) -> Suffix:
    return lambda rows: rows[key].map(lambda value: f"{key} {value:.0f}" if value == value else f"no {key}")


def limits_text(rows: pd.DataFrame) -> pd.Series:
    return pd.Series([str(Limits(*pair)) for pair in rows[LIMITS].to_numpy()], rows.index)
