Selection rules
---------------

These solvers move one coordinate at a time: a feature, a group, a sample in the dual of a hinge
loss, or a node. They differ in which. :math:`L_j` bounds the curvature along coordinate :math:`j`,
and its *score* is the length of its shortest subgradient over :math:`\sqrt{L_j}`. On a logistic
loss the step is a guarded Newton step, and on the primal of a smooth hinge it uses the curvature
that the coordinate's last step met. With the option ``line_search=False`` it is the papers' step
of :math:`1/L_j`.

``cyclic``, ``shuffled``
    Every coordinate once an epoch, in order or in a fresh random order.

``random``
    Independent draws, in proportion to :math:`L_j^\gamma`, where :math:`\gamma` is the option
    ``sampling_power`` (default 0).

``greedy``
    The highest score (Gauss-Southwell). For a squared or hinge loss a step costs one scan of the
    coordinates, from up to 256 MiB of cached Gram columns, each of which costs a pass over X when
    first used. A sparse graph keeps its scores in a heap. Otherwise a step costs a pass over X.

``hybrid``
    One random candidate from each of ``n_partitions`` blocks, and the highest score among them
    (Fang, Fang, Yu and Li, *Efficient Greedy Coordinate Descent via Variable Partitioning*,
    Algorithms 2 and 4). One block is ``random``, and a block for each coordinate is ``greedy``.

``greedy-mips``
    The highest score among what a faiss inner-product index finds and the leaders of the last
    exact pass (Fang et al., section 7.4). The index holds 64 numbers for each coordinate and knows
    nothing of the penalty. Unlike the paper's method, this one makes an exact pass when the search
    stalls, and searches less often while that finds nothing. It needs the extra ``mips``.

Partitions
----------

A ``partitioner`` clusters the directions of a random sketch of the coordinates. ``"kmeans"`` fits
its centres to a sample, ``"minibatch-kmeans"`` is scikit-learn's, ``"spectral"`` embeds 500
landmarks, and ``"random"`` deals the coordinates out evenly. Your own clusterer is cloned, sees 24
dimensions and decides the number of blocks, as does an array with a label for each coordinate.

The option ``repartition_every`` regroups the coordinates by their current scores after that many
epochs, with the highest scores in the smallest blocks. ``partition_`` is then the last partition.

Momentum
--------

The accelerated solvers are one scheme (Lu, Freund and Mirrokni, *Accelerating Greedy Coordinate
Descent Methods*) that moves two sequences, :math:`x` and :math:`z`, each by a rule.

============================ ============== ========= ==========================
``solver``                   In the papers  :math:`x` :math:`z`
============================ ============== ========= ==========================
``accelerated-random``       ARCD           random    the same coordinate
``accelerated-greedy``       AGCD           greedy    the same coordinate
``accelerated-semi-greedy``  ASCD           greedy    random
``accelerated-hybrid``       AHCD           hybrid    one of the same candidates
============================ ============== ========= ==========================

By Lee and Sidford's change of variables, a random or hybrid step touches no whole vector. Momentum
changes every score at every step, so a greedy step scans them all; but on a sparse graph of
:math:`n` nodes a heap of bounds on the scores finds the highest in about :math:`\sqrt{n}` looks.
Momentum pays on ill-conditioned problems and loses on easy ones.

``strong_convexity``
    :math:`\mu`, from 0 to 1, in the norm weighted by :math:`L_j` (any L2 term included). A
    positive value selects Lu's Algorithm 2. The default is Algorithm 1.

``restart``
    By default an epoch that raises the objective is undone, one plain epoch follows, and the
    momentum starts again. ``False`` gives the paper's iterates on a smooth problem.

    **With an L1 term, bounds or the dual of a hinge loss, restarts stay on even if it is False.**
    The paper does not cover these, and nothing else ensures that the iterates converge. There both
    moves are proximal steps, and the result has exact zeros.

``line_search``
    By default, a logistic or smooth hinge loss on the features has its curvatures measured after
    each epoch or tenth of the work, and they replace :math:`L_j`, which is far larger where classes
    nearly separate. They are raised if a restart shows them too low. If this or ``restart`` is
    False, steps use :math:`L_j`.
