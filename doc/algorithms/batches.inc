Batches and full gradients
--------------------------

These solvers move ``batch_size`` coordinates at once: by default 16, or all if there are fewer.
Every set of that size is equally likely. Coordinates that the loss does not depend on, such as
empty columns, are set once and left out of the epochs.

``pcdm``, ``sdca``, ``ista`` and ``fista`` share a batch between threads once it holds about 160,000
dense entries, or a third as many sparse ones. The same seed and number of threads give the same
bits.

``pcdm``
    Each coordinate of the batch steps as if it were alone, shortened by a factor that makes the
    batch safe on average (an expected separable overapproximation). Twenty passes of the power
    method find that factor. Qu, Richtárik, Takáč and Fercoq, "SDNA: Stochastic Dual Newton Ascent
    for Empirical Risk Minimization", Method 3 and Algorithm 2.

``block-newton``
    Minimises a quadratic model over the batch, whose matrix is the batch's part of a bound on the
    Hessian: by Cholesky if the penalty is quadratic, otherwise by inner sweeps. Same paper,
    Method 1 and Algorithm 1. A block that memory cannot hold is refused.

``ista``, ``fista``
    Proximal gradient, plain and with momentum, with each coordinate scaled by its own curvature.
    Beck and Teboulle, "A Fast Iterative Shrinkage-Thresholding Algorithm for Linear Inverse
    Problems". On the hinge, where the coordinates are the samples, ``ista`` often stops at its cap.

One sample at a time
--------------------

These solvers read rows of X, so they fit every linear model and no graph.

``sdca``, ``sdna``
    ``pcdm`` and ``block-newton`` on the dual (Algorithms 4 and 3 of the same paper). ``sdca`` takes
    one sample at a time unless ``batch_size`` is set; with one sample the two are the same method.
    The dual is smooth only where a coefficient has an L2 term. A free intercept, or a feature with
    no such term, is tied to a centre that follows it after each epoch, so the optimum is unchanged.
    On sparse X, standardising the columns can slow ``sdca``: it lengthens the rows with rare
    features.

``spdc``
    Alternates a dual step on one sample with a proximal step on all the coefficients. Zhang and
    Xiao, "Stochastic Primal-Dual Coordinate Method for Regularized Empirical Risk Minimization".
    The paper's step sizes need a smooth loss and an L2 term. Without them, each sample's step
    follows its own length, and the method restarts from time to time.

``svrg``
    Stochastic proximal gradient, corrected by the full gradient at a snapshot. It needs a smooth
    loss, so it does not fit the plain hinge. Xiao and Zhang, "A Proximal Stochastic Gradient Method
    with Progressive Variance Reduction"; the geometric epochs are from Lei and Jordan, "On the
    Adaptivity of Stochastic Gradient-Based Optimization".

On sparse X, a step of ``spdc`` or ``svrg`` costs the row's nonzeros: a coefficient takes the steps
that it missed, in closed form, when it is next read. Groups have no such form, so there a step also
costs the size of the groups that are not zero.

.. list-table:: ``solver_options`` of the batch and sample-wise solvers
   :header-rows: 1
   :widths: 22 22 56

   * - Key and default
     - Solvers
     - Meaning
   * - ``line_search=True``
     - ``ista``, ``fista``; unless the problem is quadratic, ``pcdm``, ``block-newton``, ``svrg``
     - Lengthen the steps where the curvature is below its bound, as it is when classes nearly
       separate. ``svrg`` measures it every 16 epochs or more, and tries steps six times the
       theorem's until they fail. ``False`` is the papers' fixed step.
   * - ``block_tol=1e-3``
     - ``block-newton``, ``sdna``
     - Inner sweeps end when one gains this share of what the first did, or after 100. 0 solves the
       batch to rounding error, as the paper assumes, and rarely saves an epoch.
   * - ``curvature="sampled"``
     - ``block-newton``
     - ``"expected"`` is Method 2, which uses the mean of the batches' matrices. It holds a matrix
       of all the coordinates and reads the whole gradient at every step.
   * - ``restart=True``
     - ``fista``, ``spdc``
     - ``fista`` drops its momentum when it turns uphill. ``spdc``, where its paper does not apply,
       goes on from the mean of its iterates if that is better, with new step sizes.
   * - ``sampling_power``
     - ``sdca`` and ``sdna`` with one sample (default 0), ``svrg`` (default 1)
     - Draw samples in proportion to their curvature to this power. 0 is uniform.
   * - ``step_size=None``
     - ``svrg``
     - A fixed step on the weighted mean of the losses. ``None`` is 1/(8L), where L is the samples'
       mean smoothness, or the largest under uniform sampling. Divergence raises a ``ValueError``.
   * - ``epoch_length="geometric"``
     - ``svrg``
     - Steps between snapshots: an integer, or a geometric number with mean n. ``n_iter_`` counts n
       steps as one epoch either way.
