"""Linear models as plain data, which paths, folds and Dask workers take."""
