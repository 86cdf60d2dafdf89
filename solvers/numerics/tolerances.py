"""The tolerances that more than one solver shares. All are free of units."""

TINY = 1e-300
"""Added to a divisor, or under a logarithm, that may be exactly zero."""
ROUNDING = 1e-14
"""A sum below this share of the sizes of its terms is zero: rounding alone can leave that much."""
RANK = 1e-12
"""A singular value of a scaled matrix below this share of the largest is zero."""
FLAT_DIRECTION = 1e-9
"""A singular value of a scaled Jacobian below this may belong to a continuum of solutions. It is looser than
`RANK`, since the Jacobian is taken at a computed root."""
NEWTON_STEP = 1e-8
"""Newton's method converges quadratically, so after a step this short the error is that of rounding."""
ROOT_PRECISION = 1e-10
"""The relative error allowed for in a simple root, and in the terms of a Jacobian that is taken there."""
CONVERGED = 1e-8
"""The largest residual with which a result is reported as converged."""
NEUTRAL_MULTIPLIER = 1e-6
"""A Floquet multiplier whose log modulus is within this of zero lies on the unit circle."""
SAME_POINT = 1e-5
"""Solutions this close were found twice. It allows for the slow convergence at a multiple root."""
