"""What the estimators do with Dask collections. It is imported when the first one arrives."""
