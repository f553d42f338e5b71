"""A failure at call 50 loses the best of the first 49."""

calls = 0


def f(x):
    global calls
    calls += 1
    if calls == 50:
        raise RuntimeError("the simulator died")
    return int(x.sum())
