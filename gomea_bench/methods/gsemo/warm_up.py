"""The units of compilation for GSEMO. The first is that of any run with several objectives."""

from functools import partial

from gomea_bench.methods.trial import trial_front_run, try_on_a_front


def sampling_once() -> None:
    run = trial_front_run()
    (x,), (y,) = run.new_solutions(1)
    run.offer_values(x, 0.0, y)


mutation = partial(try_on_a_front, "gsemo")
