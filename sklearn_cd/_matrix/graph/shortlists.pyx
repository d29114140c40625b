"""Keeps, for each sample, the others whose distances have the smallest lower bounds so far."""

cdef enum:
    # This many bounds are tested at once, without a branch.
    RUN = 32


def offer(
    const float[:, ::1] products, Py_ssize_t top, Py_ssize_t left, const float[::1] norms,
    float[:, ::1] bounds, int[:, ::1] members, float[::1] worst,
):
    """Offer the samples of a tile of products to each other, at norms[i] + norms[j] - product.

    The rows of `bounds` stay sorted, and `worst` repeats their last column. A tile that starts on
    the diagonal holds both directions of its pairs.
    """
    cdef Py_ssize_t i, j, run, first, last, width = products.shape[1]
    cdef const float *row
    cdef const float *others = &norms[left]
    cdef float *limits = &worst[left]
    cdef float own, limit, bound
    cdef int hits
    with nogil:
        for i in range(top, top + products.shape[0]):
            row, own = &products[i - top, 0], norms[i]
            for run in range((width + RUN - 1) // RUN):
                first = run * RUN
                last, limit, hits = min(first + RUN, width), worst[i], 0
                for j in range(first, last):
                    bound = own + others[j] - row[j]
                    hits |= (bound < limit) | (bound < limits[j])
                if not hits:
                    continue
                for j in range(first, last):
                    bound = own + others[j] - row[j]
                    if bound < worst[i]:
                        worst[i] = _insert(
                            &bounds[i, 0], &members[i, 0], bounds.shape[1], bound, left + j
                        )
                    if bound < limits[j] and top != left:
                        limits[j] = _insert(
                            &bounds[left + j, 0], &members[left + j, 0], bounds.shape[1], bound, i
                        )


cdef inline float _insert(
    float *bounds, int *members, Py_ssize_t length, float bound, Py_ssize_t member
) noexcept nogil:
    """Put a member in its place, drop the last one, and return the new last bound."""
    cdef Py_ssize_t at = length - 1
    while at and bounds[at - 1] > bound:
        bounds[at], members[at] = bounds[at - 1], members[at - 1]
        at -= 1
    bounds[at], members[at] = bound, <int> member
    return bounds[length - 1]
