"""Arrays, rotations, filters, resampling, automatic differentiation and signed distances."""
