"""The running of a job: the base algorithm, its form, its inputs, and its staged outputs."""
