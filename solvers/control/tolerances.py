"""The tolerances that decide a policy's verdicts. All are free of units."""

AGREEMENT = 1e-4
"""Two values agree within this share of `Optimum.value_scale`."""
RESIDUAL = 1e-6
"""A condition of the maximum principle holds within this."""
INSTANT = 1e-8
"""A phase shorter than this, forwards or backwards, has no length."""
SPURIOUS = 0.2
"""With this share of its value in doubt, a path solves its mesh's equations but not the model's."""
NEAR_CONSTRAINT = 1e-4
"""With less slack than this, a collocation path may lie on the constraint: it follows one only roughly."""
LEGIBLE_AGE = 10.0
"""After this many times 1/delta, effort is worth so little that the barrier decides it."""
CONSTRAINT_TOLERANCE = 1e-3
"""The returned schedule, when simulated, breaks no constraint by more than this share of its unit."""
BEATEN = 1e-3
"""A rival schedule must earn this share more to count as better, since it is integrated more roughly."""
AT_LIMIT = 1e-5
"""A free horizon within this share of a limit, or of a change of season, is at it."""
OUT_OF_SCALE = 1e4
"""A stock this many times its natural size has run away, and one as many times smaller has no worth."""
