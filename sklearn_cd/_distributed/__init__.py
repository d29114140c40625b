"""A linear problem whose samples lie on Dask workers. It takes a `ModelSpec`."""
