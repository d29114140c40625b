# Nothing here is called from Python: see bulk.pxd.
