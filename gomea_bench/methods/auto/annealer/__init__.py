"""Simulated annealing that evaluates a move only if its remembered losses say that it could be accepted.

An *option* is a variable together with one of its values. A *move* takes one option, or a pair of them. Its *loss* is
how far the fitness falls. The *interaction* of a pair is how much less it loses than its two options do apart.

`schedule.py` sets the temperatures, `moves.py` proposes and evaluates moves, and `memory.py` predicts their losses.
"""
