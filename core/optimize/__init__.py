"""Nonlinear least squares: residuals, banded systems, the line search, and the solvers that use them."""
