"""The least-squares update of a detailed reference field, and the dynamic topography beside it.

The heights less the reference are d = L (u + t) + e. L interpolates, u is the residual geoid (the
true geoid less the reference), t is the dynamic topography and e is noise of covariance C. `residuals`
prepares d and C, `dynamic_topography` fits t, `signal_covariance` finds the covariance of u, and
`estimate` solves for u by least-squares collocation. See docs/methods.md.

Unless a constant names another source, it was tuned on the simulated oceans, six cruises and a
year of SARAL passes (docs/accuracy.md).
"""
