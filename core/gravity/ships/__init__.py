"""Gravity from ships, aircraft and land stations, merged into a map from altimetry.

`merge` runs the stages. Each cruise is edited by its `motion`, mended of its `faults` and given its
`levels`, against the `base` field. It is then averaged into `normal_points`. `variances` estimates the
`covariance` of the base's error and each cruise's noise, and `collocation` maps that error.
"""
