"""What each setting did in a race: the places of the variants with each of its options."""

import json

import pandas as pd

from gomea_bench.analysis.loading.study import Study
from gomea_bench.analysis.statistics.design import option_quartiles
from gomea_bench.analysis.statistics.race import RaceTables
from gomea_bench.results.reading import read_runs
from gomea_bench.results.schema import SETTINGS


def places_by_option(study: Study, race: RaceTables) -> pd.DataFrame:
    """`option_quartiles` of the places in a finished race, for each setting in which its variants differ."""
    variant_of = {entrant.algorithm: entrant.variant for entrant in race.log.entrants}
    variant_of |= study.runs.groupby("algorithm").variant.first().to_dict()  # a finalist's label may have a suffix
    places = race.places.assign(variant=race.places.algorithm.map(variant_of)).set_index("variant").place
    settings = _settings(study).reindex(places.index)
    settings = settings.loc[:, settings.nunique(dropna=False) > 1]
    rows = [
        (choice, _as_text(option), place)
        for choice in settings
        for option, place in zip(settings[choice], places, strict=True)
    ]
    variants = pd.DataFrame(rows, columns=["choice", "option", "place"])
    return option_quartiles(variants, variants.place.astype("Float64"), within=[])


def _settings(study: Study) -> pd.DataFrame:
    """A row for each stored variant. Those that left the race have no runs in the study itself."""
    folders = [folder for folder in study.folders if folder not in study.logs]
    stored = pd.concat([read_runs(folder, ["variant", *SETTINGS]).to_pandas() for folder in folders])
    # A bisection tries many populations; only a variant's single one is a setting.
    is_bisected = stored.groupby("variant").population.transform("nunique") > 1
    stored = stored.assign(population=stored.population.mask(is_bisected)).drop_duplicates("variant")
    stored = stored.set_index("variant")
    own_options: list[dict] = [json.loads(text) if isinstance(text, str) else {} for text in stored.options]
    options = pd.DataFrame([{key: _as_text(each[key]) for key in each} for each in own_options], stored.index)
    options = options.rename(columns={name: f"{name} (own option)" for name in SETTINGS})
    return stored.drop(columns="options").join(options)


def _as_text(option: object) -> str:
    if isinstance(option, list | dict | bool):
        return json.dumps(option)
    if pd.isna(option):
        return "default or unused"
    return f"{option:.12g}" if isinstance(option, float) else str(option)
