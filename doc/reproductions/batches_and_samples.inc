Rates and bounds of the batch and sample-wise solvers
-----------------------------------------------------

``python asv_benchmarks/benchmarks/batch_claims.py`` prints these. A bound is held against the mean
of 20 seeds on generated 200 x 20 data, and the figure is the largest share of it that is reached.

.. list-table::
   :header-rows: 1
   :widths: 50 35 15

   * - Claim
     - Measured
     - Holds
   * - Qu, section 2.3: Methods 1, 2 and 3 have the rates 0.3350, 1.333e-4 and 0.333e-4
     - 0.3350, 1.333e-4 and 0.333e-4, from the solvers' own steps
     - yes
   * - Qu, Theorem 8: on least squares, SDNA is an iterative Hessian sketch
     - the iterates agree to 5e-12 over 100 steps
     - yes
   * - SVRG lecture, Theorem 1: each epoch of 16κ steps of length 1/(8L) halves the error
     - 0.13 of the bound. The snapshot is the epoch's last iterate; the proof draws one at random
     - yes
   * - SVRG lecture, Theorems 4 and 6: RCD(γ) stays under a bound in 1/T, and under a linear rate
     - 0.05 and 0.97 of the bounds, at the worst of γ = 0, 1/2 and 1
     - yes
   * - SPDC lecture, Theorem 2: the distance to the saddle point falls by θ in each step
     - 0.95 of the bound
     - yes
   * - SPDC lecture, Theorem 1: proximal coordinate descent stays under a bound in 1/T
     - 1.5 of the bound as printed; 0.21 with the factor p on its distance term, which the proof
       loses when it takes the mean over coordinates
     - only with p

SDNA and SDCA as the batch grows
--------------------------------

``python examples/plot_sdna_minibatches.py FOLDER`` fits ridge regression with λ = 1/n to a relative
gap of 1e-3, on mushrooms and on 2048 x 1024 Gaussian data with entries of standard deviation 0.1, and
plots the times. Without a folder, generated one-hot data stands in for mushrooms.

.. csv-table:: Epochs, of n updates each
   :header: Batch size, SDNA on mushrooms, SDCA on mushrooms, SDNA on Gaussian, SDCA on Gaussian

   1, 79, 79, 46, 46
   4, 55, 196, 46, 46
   16, 39, 665, 46, 46
   32, 30, 1292, 42, 46
   64, 22, 2514, 42, 50
   256, 12, 9535, 33, 66

- **With a larger batch, SDNA needs fewer epochs and SDCA more: holds.** The effect is large on
  mushrooms, whose rows are alike, and small on nearly orthogonal Gaussian rows.
- **An SDNA epoch grows dearer: holds.** On mushrooms it takes 7 times as long at batch size 16 as
  at 1, and 49 times at 256. An SDCA epoch stays the same.
- **SDNA is fastest near batch size 16: does not hold.** On mushrooms the sizes from 4 to 32 are
  level, and a single sample is three times as fast: a compiled step on one sample has no
  overhead for a batch to share. On the Gaussian data the time only rises.

SPDC, SDCA and primal methods as the penalty weakens
----------------------------------------------------

``python asv_benchmarks/benchmarks/batch_claims.py [FOLDER]`` minimises the summed smoothed hinge
plus 0.1 times the L1 norm and an L2 term, on rows of unit length, so that κ/n = 1/(λn). The
primal methods run with ``primal=True`` and the lecture's fixed steps. An epoch is n updates for
SDCA and SPDC, and p for the primal methods.

.. csv-table:: Epochs until the objective is within 1e-6 of the optimum; a dash is over 2,000
   :header: Data, Method, κ/n = 1, κ/n = 100, κ/n = 10000

   2000 x 100, SDCA, 18, 665, –
   2000 x 100, SPDC, 19, 124, 1175
   2000 x 100, primal CD, 42, 500, 665
   2000 x 100, ISTA, 66, 804, 972
   2000 x 100, FISTA, 42, 113, 124
   mushrooms, SDCA, 16, 284, –
   mushrooms, SPDC, 17, 103, 455
   mushrooms, primal CD, 1175, –, –
   mushrooms, ISTA, –, –, –
   mushrooms, FISTA, 1563, –, –

- **SPDC is ahead of SDCA when κ is far above n: holds in updates.** In seconds it needs a wider
  margin, since its step costs two to six times as much: at κ/n = 100 it loses on mushrooms.
- **Primal coordinate descent is insensitive to λ: holds only once λ is small, on data that supply
  the curvature.** On the generated data it slows 12-fold from κ/n = 1 to 100, and then hardly at
  all. On mushrooms, whose columns are dependent, it is slow throughout.

The cost of a sample-wise step
------------------------------

``python asv_benchmarks/benchmarks/batch_steps.py`` times an update, checks included, for
elastic-net logistic regression on a square sparse X with 20 entries in a row. From 5,000 to 50,000
samples and features it grew by less than 1.7 times for each of the eight solvers, in two runs. At
the larger size an update takes 1.1 to 1.4 µs for ``sdca`` and 1.4 to 2.0 µs for ``spdc``.
