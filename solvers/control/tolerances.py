"""The tolerances that decide a policy's verdicts. All are free of units."""

AGREEMENT = 1e-4
"""Two values agree within this share of `Optimum.value_scale`."""
RESIDUAL = 1e-6
"""A condition of the maximum principle holds within this."""
INSTANT = 1e-8
"""A phase shorter than this, forwards or backwards, has no length."""
SPURIOUS = 0.2
"""With this share of its value in doubt, a path solves its mesh's equations but not the model's."""
