class Job:
    n_parts: int
