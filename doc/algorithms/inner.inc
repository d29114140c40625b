.. _inner-solvers:

Inside the tuned solvers
------------------------

On real data a selection rule is far faster on a small quadratic than on the whole problem.
``inner_solver`` takes any name from ``cyclic`` to ``accelerated-hybrid``, and has ``auto``,
``newton``, ``working-set`` and ``dual-newton`` run that rule and scheme on their subproblems: a
Newton model on the working set or on all the features, or the dual. The name appears in
``route_``, and the certificate is that of the whole problem. Other solvers ignore the parameter.

The outer method keeps its exact solves between rounds of epochs, and takes one whenever the epochs
have cost as much. ``route_`` then holds ``active-set``, ``subspace-correction`` or
``dual-block-newton``. To study a rule by itself, pass it as ``solver``.

A hybrid rule partitions the coordinates of a subproblem, and keeps those blocks until most of a
later one's coordinates are new. ``partition_`` is not set. An array of labels covers all the
features (or groups), or all the samples; subproblems of the other kind use ``"kmeans"``.

What it gives up:

- A path takes warm starts and working sets, but no screening, and several targets share no work.
- The dual sets no samples aside. There a greedy rule pays a pass over X for each sample that it
  moves, which is slow with thousands of samples.
- Least squares with many solutions need not end at the shortest.
- On Dask, a smooth model whose Hessian does not fit in memory keeps conjugate gradients.
