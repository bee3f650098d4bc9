"""The weights of the observations: the inverse covariance of their errors."""
