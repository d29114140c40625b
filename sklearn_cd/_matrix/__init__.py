"""Dense and sparse storage, implicit centring and vector kernels."""
