"""Learn the objectives, search the models for their front, and evaluate only what looks new."""

from collections import deque
from collections.abc import Generator, Iterator

import numpy as np

from gomea_bench.engine.fronts import archive as archives
from gomea_bench.engine.fronts.run import FrontRun
from gomea_bench.engine.jit import Array
from gomea_bench.engine.run import INFEASIBLE
from gomea_bench.methods.auto.fronts import limits
from gomea_bench.methods.auto.fronts.sums import Sums, features_of
from gomea_bench.methods.auto.fronts.walks import Landscape, Walker, new_walker, predict, walk
from gomea_bench.methods.findings import Findings
from gomea_bench.problems.objectives import by_variable, owners

# A search looks at so many neighbours for each feature. After one in vain, the next is longer, and waits.
_EFFORT, _MOST_EFFORT, _CHUNK, _FIRST_WAIT = 25_000, 5 * 10**6, 250_000, 50
_BATCH, _PROBES_KEPT, _ROUNDING = 64, 2000, 1e-8
_EAGER, _CHEAP = 8.0, 40  # the learner's share, until it has spent so many evaluations a feature


class Models:
    def __init__(self, run: FrontRun, scales: Array, findings: Findings) -> None:
        self._run, self._findings, self._scales = run, findings, scales
        self._rng = np.random.default_rng(int(run.rng[0]))
        self._probes = deque[tuple[bytes, float]](maxlen=_PROBES_KEPT)  # with their violations
        self._tried = set[bytes]()
        self._sums = Sums(run, scales, self._note)
        self._limits_hold, self._noted = True, 0

    def _note(self, x: Array, y: Array) -> None:
        self._noted += 1
        if y[0] > -np.inf:
            self._probes.append((x.tobytes(), y[0] / INFEASIBLE - 1 if y[0] < INFEASIBLE else 0.0))

    def _evaluate(self, rows: Array) -> tuple[Array, Array]:
        ys, raw = self._run.vectors(rows)
        for x, y in zip(rows, ys, strict=True):
            self._note(x, y)
        return ys, raw

    def turns(self) -> Iterator[float]:
        """Yields the share that it asks for, or less than 0 to wait for so many evaluations."""
        run, sums, started = self._run, self._sums, self._run.evaluations
        run.needs("model.learner")
        sums.start()
        count = len(sums.model.flipped)
        self._planes, self._found = np.zeros((count + 1, 0)), np.empty((0, count), np.uint8)
        effort, wait = min(_MOST_EFFORT, _EFFORT * count), _FIRST_WAIT
        while count:
            for _ in sums.learn():
                is_cheap = run.evaluations - started < _CHEAP * (count + 10) and not (sums.is_dense and count > 80)
                yield _EAGER if is_cheap else 1.0
            if sums.obstacle:
                break
            terms = sums.model.state["n_terms"]
            self._findings.notes["structure"] = f"The objectives are sums of {terms:,} terms, as far as was seen."
            run.needs("auto.fronts.walks")
            while (gained := (yield from self._round(effort))) is not None:
                if not gained:
                    yield -wait
                    effort, wait = int(1.4 * effort), 3 * wait
        self._findings.notes["structure"] = f"Not all objectives are sums of small subfunctions: {sums.obstacle}."

    def _round(self, effort: int) -> Generator[float, None, bool | None]:
        """Returns whether another round should follow at once, or None if there is a term to learn."""
        run, sums = self._run, self._sums
        yield from self._refit_limits()
        land, walker, archive = self._landscape()
        rows, ys = run.members()
        known = np.vstack([features_of(run, sums.model, rows), self._found])
        predict(land, walker, archive, known, guessed := np.empty((len(known), run.objectives)))
        if self._is_mispredicted(rows, ys, guessed[: len(rows)]):
            return None
        cost = len(land.owner) + len(land.uses) // len(land.owner) + 10
        for _ in range(-(-effort // (_CHUNK * (1 if self._limits_hold else 8)))):
            scan = 1 + (run.objectives > 2) * archive.state[archives.COUNT] // 150  # two need only a bisection
            walk(run.rng, land, walker, archive, min(effort, _CHUNK) // (cost * scan) + 1)
            run.check()
        self._found, ys = archives.members(archive, len(land.owner))
        rows, news, wrong = self._solutions(self._found), run.archive.state[archives.NEWS], 0
        places = [i for i in _spread(len(rows)) if rows[i].tobytes() not in self._tried]
        places = [i for i in places if self._looks_new(ys[i])]
        for start in range(0, len(places), _BATCH):
            batch = places[start : start + _BATCH]
            graded, raw = self._evaluate(rows[batch])
            self._tried.update(x.tobytes() for x in rows[batch])
            if self._is_mispredicted(rows[batch], raw, ys[batch]):
                return None
            wrong += (graded[:, 0] < INFEASIBLE).sum()
            self._limits_hold &= not wrong
            yield _EAGER if wrong < len(batch) or len(self._probes) < _PROBES_KEPT else 1.0
            if wrong > max(_BATCH // 2, len(self._probes) // 10):
                break
        return bool(self._wants_probes or run.archive.state[archives.NEWS] - news > len(rows) / 4)

    @property
    def _wants_probes(self) -> bool:
        size = len(self._planes)
        return not self._limits_hold and size <= limits.MOST_FEATURES and self._noted < min(_PROBES_KEPT, 16 * size)

    def _margin(self, ys: Array) -> Array:
        return _ROUNDING * (np.abs(ys) + self._scales)

    def _looks_new(self, y: Array) -> bool:
        values = self._run.archive.values[: self._run.archive.state[archives.COUNT]]
        return not (values >= y - self._margin(y)).all(axis=1).any()

    def _is_mispredicted(self, rows: Array, ys: Array, guessed: Array) -> bool:
        """If so, it learns from the worst case."""
        errors = (np.nan_to_num(np.abs(ys - guessed), posinf=0) / self._margin(guessed)).max(axis=1, initial=0)
        return errors.max(initial=0) > 1 and self._sums.explain(rows[errors.argmax()])

    def _probe_around(self, count: int) -> None:
        """Candidates are much alike, and tell little of the limits. These are further from the front."""
        run, rng = self._run, self._rng
        near = np.frombuffer(b"".join(x for x, _ in list(self._probes)[-count:]), np.uint8).reshape(-1, run.size)
        codes = run.codes_of(near[rng.integers(len(near), size=count)])
        codes = np.where(rng.random(codes.shape) < 0.7, codes, rng.integers(run.choices, size=codes.shape))
        self._evaluate(run.bits_of(codes))

    def _refit_limits(self) -> Iterator[float]:
        if self._wants_probes:
            self._probe_around(len(self._planes))
            yield _EAGER
        run, wanted = self._run, np.array([violation for _, violation in self._probes])
        if not wanted.any() or len(self._planes) > limits.MOST_FEATURES:
            return
        rows = np.frombuffer(b"".join(x for x, _ in self._probes), np.uint8).reshape(len(wanted), run.size)
        features = features_of(run, self._sums.model, rows).astype(float)
        self._limits_hold = np.allclose(limits.violations(self._planes, features), wanted, 0, 1e-5 * wanted.max())
        if not self._limits_hold:
            self._planes, is_exact = limits.fit(self._rng, self._planes, features, wanted)
            self._limits_hold = is_exact and (wanted > 0).sum() > 2 * self._planes.size
        if self._limits_hold:
            self._findings.notes["limits"] = "The violation is the excess over linear limits."

    def _landscape(self) -> tuple[Landscape, Walker, archives.Archive]:
        model, planes = self._sums.model, self._planes
        base, starts, features, coefficients = self._sums.polynomial()
        count, m = len(model.flipped), len(base)
        # Whole multiples of a power of two add up exactly, so a walk's running sums cannot drift.
        quantum = 2.0 ** np.ceil(np.log2(np.abs(base) + np.abs(coefficients).sum(axis=0) + 1e-300) - 50)
        base, coefficients = (np.rint(each / quantum) * quantum for each in (base, coefficients))
        use_starts, order = by_variable(count, features)
        owner = model.features[:, 0].copy() if len(model.features) else np.arange(count)
        steepness = np.abs(planes[:-1]).mean() if planes.size else 0
        units = np.append(self._scales, steepness or 1)
        land = Landscape(
            starts, features, coefficients, use_starts, owners(starts)[order], owner, planes[:-1].copy(), units
        )
        loads = planes[-1] - 1e-5 * steepness  # a limit that is just met may be fitted as just exceeded
        return land, new_walker(land, base, loads, self._run.variables), archives.new_archive(count, m)

    def _solutions(self, features: Array) -> Array:
        run, model = self._run, self._sums.model
        if not run.alphabet:
            return features ^ model.base
        codes, (rows, had) = np.tile(run.codes_of(model.base), (len(features), 1)), features.nonzero()
        codes[rows, model.features[had, 0]] ^= model.features[had, 1]
        return run.bits_of(codes)


def _spread(count: int) -> list[int]:
    """Both ends, and then ever finer between them, so that a run that is cut short has the whole range."""
    return sorted(range(count), key=lambda i: -(i & -i) if 0 < i < count - 1 else -count)
