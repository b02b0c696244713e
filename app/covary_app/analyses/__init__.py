"""The jobs that a worker computes: every kind in `covary.job_kinds`."""
