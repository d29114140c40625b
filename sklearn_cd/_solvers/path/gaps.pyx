"""The penalty's side of the certificate of a point on a path."""

from libc.math cimport fabs

from sklearn_cd._problems.penalties.base cimport Penalty


def objective_and_gap(
    Penalty penalty, const double[::1] x, const double[::1] gradient, double loss, loss_gap
):
    """Return the objective, and the gap at the best multiple of the dual point behind `gradient`.

    `loss_gap(scale)` is the loss's share of the gap. None stands for least squares.
    """
    cdef double cost = 0, reach = 1, l2_reach = 1
    cdef Py_ssize_t j
    for j in range(x.shape[0]):
        if not _rests(penalty, j, x[j], gradient[j]):
            cost += penalty.block_value(j, &x[j])
            reach = min(reach, penalty.block_dual_scale(j, &gradient[j], True))
            l2_reach = min(l2_reach, penalty.block_dual_scale(j, &gradient[j], False))
    # Under a weak L2 term, the point that the L1 term alone allows is the better one.
    cdef double gap = _gap(penalty, x, gradient, loss, loss_gap, reach)
    if l2_reach > reach:
        gap = min(gap, _gap(penalty, x, gradient, loss, loss_gap, l2_reach))
    return loss + cost, gap


cdef inline bint _rests(Penalty penalty, Py_ssize_t j, double x, double gradient) noexcept:
    return x == 0 and fabs(gradient) <= penalty._l1[j]


cdef double _gap(
    Penalty penalty, const double[::1] x, const double[::1] gradient, double loss, loss_gap,
    double scale,
):
    cdef double total = (1 - scale) ** 2 * loss if loss_gap is None else loss_gap(scale)
    cdef Py_ssize_t j
    for j in range(x.shape[0]):
        if not _rests(penalty, j, x[j], gradient[j]):
            total += penalty.block_gap(j, &x[j], &gradient[j], scale)
    return total
