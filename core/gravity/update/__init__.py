"""The least-squares update of a detailed reference field, and the dynamic topography beside it.

The heights less the reference are d = L (u + t) + e. L interpolates, u is the residual geoid (the
true geoid less the reference), t is the dynamic topography and e is noise of covariance C. The map is
the most probable u, and docs/methods.md states the problem.

`residuals` prepares d and C, and `prior` has the covariances of u and t. `fields` solves for them,
`variances` refits every variance by one rule, and `fit` takes turns at the two. `error_map` gives the
standard error, and `estimate` puts it all on the map's cells.

Unless a constant names another source, it was chosen on seeds 0 to 59 of benchmarks/random_surveys.py
and on the real passes of docs/accuracy.md.
"""
