Checks and caps
---------------

A solver on this page looks at its progress after every epoch, or after a tenth of the work so far
if that is more. Each check is a row of ``history_``. A certificate reads X two or three times,
which is more than a plain epoch does, so not every check is one:

- The first check, the last, and any that ends the fit as converged are certificates, computed from
  X. Others follow once the steps have cost six to twelve times as much, or when the objective's
  fall suggests that ``tol`` is met.
- In between, a solver on the features takes the objective from its running residual, and the gap
  from the last certificate's bound on the optimum. That gap is true, but falls in steps. A
  callback or ``time_limit`` may stop a fit at such a check.
- A solver on samples or nodes has no running objective, and skips those checks. It may therefore
  run some epochs past ``tol``.
- The greedy solvers certify at least four times an epoch at first, and on data of up to 20,000
  entries every check is a certificate. There the checks can be most of a fit's time.

With ``max_iter=None`` the classes or targets of a fit share a cap, and each gets at least the work
of 1,000 plain epochs. The cap counts work and reads no clock: it is about half a minute on an idle
machine, and may be several minutes on a busy one or with data that the cache cannot hold.

From a sixteenth of the cap on, a solver gives up, and warns, if it would miss ``tol`` even with its
gap shrinking 16 times as fast as lately, or its objective settling 4 times as fast. The margins are
wide because long plateaus often end in a fast finish, so a fit that fails still uses about two
thirds of its cap on average. Setting ``max_iter`` turns this off.

.. list-table:: ``solver_options`` of every solver on this page
   :header-rows: 1
   :widths: 28 72

   * - Key and default
     - Meaning
   * - ``frequent_checks=False``
     - ``True`` makes every check a certificate. Use it to compare counts of updates.
   * - ``time_limit=None``
     - Seconds from the start of ``fit``. Each class or target stops at its first check after that,
       with a warning. The result then depends on the machine.
   * - ``primal=False``
     - With an L2 term, a squared or smoothed hinge is solved in its dual. ``True`` keeps the
       coordinate, batch and full-gradient solvers on the features. ``dual=`` only advises ``auto``.

The papers' exact iterates
--------------------------

The defaults add line searches and restarts. These options take them out::

    solver_options={"line_search": False, "restart": False, "block_tol": 0}

Without an intercept, the tests then hold every solver but ``greedy-mips`` to a NumPy transcription
of its paper, on the squared and the logistic loss. These differences remain:

- Fang et al. rank candidates by the plain gradient, and their Algorithm 3 steps by the largest
  :math:`L_j`. Here both use each coordinate's own :math:`L_j`, as Lu et al. do. The two agree when
  all columns have one length. ``ista`` and ``fista`` scale their coordinates in the same way.
- With an L1 term or bounds the accelerated solvers always restart, and ``greedy-mips`` always has
  its exact passes, since neither is sure to converge otherwise.
- Under a free intercept ``spdc`` extrapolates by θ = 1, as its theorem needs an L2 term on every
  coefficient.

Where a smooth loss has no bound on its curvature, no fixed step is safe. The plain selection rules
then always search, ``sdca`` and ``sdna`` need no bound, and the other solvers are refused.
