"""The least-squares update of a detailed reference field, and the dynamic topography beside it.

The heights less the reference are d = L (u + t) + e. L interpolates, u is the reference's error,
t is the dynamic topography and e is noise of covariance C. `residuals` prepares d, `topography`
fits t, `residual_size` finds the variance of u, and `estimate` solves for u. See docs/methods.md.

Unless a constant names another source, it was tuned on the simulated oceans, six cruises and a
year of SARAL passes (docs/accuracy.md).
"""
