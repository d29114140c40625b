Accelerated greedy descent (Lu, Freund and Mirrokni)
----------------------------------------------------

``python asv_benchmarks/reproductions/lu.py --data FOLDER`` prints these figures; without a folder
it generates its data, and with ``--time`` it prints milliseconds. Here ``restart=False`` unless
stated.

**ARCD and ASCD stay under the bounds of Theorems 2.1 and 3.1: holds.** On 200 x 100 least squares
with κ = 1e2, 1e3, 1e4 and ∞, the mean error of ten seeds over 60 epochs is at most 0.18 (ARCD) and
0.06 (ASCD) of the first bound, and 0.48 and 0.20 of the second.

**AGCD leads, and ASCD is ahead of ARCD or level: holds in updates.** On that least squares problem,
as the median of three seeds:

.. csv-table:: Thousands of updates to 1e-9 of the first error
   :header: κ, Method, ARCD, ASCD, AGCD

   1e2, Algorithm 1, 50, 13.8, 4.08
   1e2, Algorithm 2, 6.6, 4.47, 3.4
   1e2, restart, 7.2, 5.9, 2.58
   1e3, Algorithm 1, 80.4, 22.1, 9.43
   1e3, Algorithm 2, 19.6, 12.5, 8.57
   1e3, restart, 13.6, 10.3, 5.9
   1e4, Algorithm 1, 118, 22.1, 20.1
   1e4, Algorithm 2, 66.5, 47.2, 26.7
   1e4, restart, 31.2, 24.3, 13.8
   ∞, Algorithm 1, 73.1, 24.3, 20.1
   ∞, Algorithm 2, 21.5, 16.6, 11.4
   ∞, restart, 17.9, 12.5, 8.57

On logistic regression the finish line of each row is the best objective that all three reached in
one capped run, so rows cannot be compared with each other. ``C=1e4`` keeps the optimum finite. A
greedy step costs a pass over X, so on the clock ARCD wins on madelon, and clearly on 3 of the
12 other rows: w1a with μ = 0.001 or 0, and a1a with μ = 0.

.. csv-table:: Thousands of updates
   :header: Data, Guessed μ, ARCD, ASCD, AGCD

   w1a, 0.001, 33.9, 12, 6.03
   w1a, 1e-05, 120, 1.11, 0.703
   w1a, 1e-07, 10.8, 0.333, 0.259
   w1a, 0, 13.8, 12, 7.25
   a1a, 0.001, 81.8, 12.3, 7.77
   a1a, 1e-05, 123, 0.72, 0.66
   a1a, 1e-07, 6.15, 0.15, 0.12
   a1a, 0, 13.9, 12.3, 4.89
   heart_scale, 0.001, 2.33, 0.936, 0.708
   heart_scale, 1e-05, 4.9, 1.24, 0.852
   heart_scale, 1e-07, 4.06, 1.24, 1.3
   heart_scale, 0, 1.61, 0.852, 0.408
   madelon, 0.001, 9.5, 6, 3.4
   madelon, 1e-05, 9.5, 6, 3.73
   madelon, 1e-07, 10, 6, 3.73
   madelon, 0, 9.5, 6, 2.84

**Figure 4, momentum speeds up greedy descent: holds.** On madelon with a guessed μ of 1e-6:

.. csv-table::
   :header: Quantity, GCD, ASCD, AGCD

   Thousands of updates to GCD's last objective, 6, 3.73, 2.38
   Relative error after 6000 updates, 0.22, 0.18, 0.14

**Table 1, γ of the technical condition: holds.** Over steps 5,000 to 10,000 of
``accelerated-greedy``:

.. csv-table::
   :header: Source, w1a, a1a, heart, madelon

   Paper, 0.25, 0.17, 0.413, 0.24
   Measured, 0.282, 0.180, 0.415, 0.244

Variable partitioning (Fang, Fang, Yu and Li)
---------------------------------------------

``python asv_benchmarks/reproductions/fang.py --data FOLDER`` prints these figures. A fit ends
within 1e-6 of the optimal objective (1e-4 for logistic and hinge losses); a cell is the median of
three seeds, or one greedy run. The number after ``hybrid`` is ``n_partitions``, with k-means unless
another partitioner follows; ``random`` there is the control, and "regrouped" is
``repartition_every=1``. "cap" is 300 epochs, or 3 to 10 for a greedy solver. Only the greedy
solvers are checked within an epoch. Blobs are 50 x 5000, with 8 clusters of columns. The
penalties are heavy: ``alpha=1e4`` and ``C=1e-3`` on the blobs, ``alpha=1e3`` and ``C=1e-2`` on
leukemia.

.. csv-table:: Thousands of updates
   :header: Solver, Blobs ridge, Blobs logistic, Leukemia ridge, Leukemia logistic

   cyclic, cap, cap, cap, 563
   shuffled, 30, 25, 49.9, 42.8
   random, 65, 50, 107, 64.2
   hybrid 2, 45, 30, 57, 35.6
   hybrid 4, 30, 20, 42.8, 28.5
   hybrid 8, 20, 15, 28.5, 14.3
   hybrid 16, 15, 15, 21.4, 14.3
   hybrid 8 minibatch-kmeans, 20, 15, 28.5, 14.3
   hybrid 8 spectral, 20, 15, 28.5, 21.4
   hybrid 8 random, 20, 15, 28.5, 14.3
   hybrid 8 regrouped, 25, 15, 35.6, 21.4
   greedy, 12.9, 8.64, 20.3, 12
   greedy-mips, cap, cap, cap, 20.4
   accelerated-random, 130, 90, 185, 121
   accelerated-hybrid 8, 100, 45, 85.5, 78.4
   accelerated-hybrid 8 random, 95, 45, 143, 85.6
   accelerated-greedy, 18.3, 7.89, 27.8, 15.9

The SVM is on 20 Newsgroups, in place of rcv1, and as in the paper it is raced without the greedy
solvers. The graph joins 5 neighbours in ijcnn1, with 80% of the labels. The overdetermined
system is generated, 2000 x 200.

.. csv-table:: Thousands of updates
   :header: Solver, Text SVM, Graph, Overdetermined

   cyclic, 1230, 49.9, 3
   shuffled, 335, 59.9, 2.6
   random, 502, 140, 4.4
   hybrid 2, 263, 79.8, 2.6
   hybrid 4, 143, 49.9, 1.8
   hybrid 8, 71.7, 39.9, 1.2
   hybrid 16, 47.8, 29.9, 1.2
   hybrid 8 minibatch-kmeans, 83.7, 39.9, 1.4
   hybrid 8 spectral, 83.7, 39.9, 1.2
   hybrid 8 random, 83.7, 39.9, 1.2
   hybrid 8 regrouped, 71.7, 49.9, 1.4
   greedy, –, 27.4, 0.85
   greedy-mips, –, cap, 1.5
   accelerated-random, 657, 240, 7.8
   accelerated-hybrid 8, 335, 220, 2.8
   accelerated-hybrid 8 random, 335, 200, 2.8
   accelerated-greedy, –, cap, 1

.. csv-table:: Thousands of updates on the logistic loss with an L1 penalty, ``C=1``
   :header: Data, random, hybrid 8, hybrid 16, hybrid 8 random, hybrid 8 regrouped, greedy

   Leukemia, 299, 42.8, 21.4, 42.8, 21.4, 0.255
   Blobs, cap, 430, 360, 470, 30, 4.58

.. csv-table:: Thousands of updates on leukemia with a light penalty, ``Ridge(alpha=1)``
   :header: shuffled, random, hybrid 8, accelerated-random, accelerated-hybrid 8

   cap, cap, 1530, 1160, 1850

Times are from ``--time``: processor time on one thread of a shared virtual AMD EPYC, with set-up,
clustering and checks included. Those that differ by less than half are noise.

.. csv-table:: Milliseconds
   :header: Solver, Blobs ridge, Leukemia logistic, Leukemia logistic with L1

   shuffled, 8, 35, 62
   random, 11, 44, 64
   hybrid 8, 27, 27, 53
   hybrid 8 random, 25, 26, 43
   accelerated-hybrid 8, 150, 170, –
   greedy, 910, 1650, 41

.. list-table::
   :header-rows: 1

   * - Claim
     - Finding
   * - Theorems 6.5, 6.6 and 6.11 bound the mean error
     - Holds. On 30 x 12 least squares with three clusters of unit columns, the fall that 6.5
       promises for a step is at most 0.48 of the mean fall, and the mean errors reach 0.003 and
       0.15 of the other two bounds.
   * - Hybrid nears greedy in updates
     - Holds on smooth problems: 16 blocks need at most 1.7 times its updates. Fails with L1, where
       greedy needs about an eightieth as many. Regrouping helps there, fourteenfold on the blobs.
   * - Hybrid wins in time
     - Holds against greedy on smooth wide problems. On the logistic loss, where an update costs
       more than a score, it is level with random and shuffled or a little ahead. On least squares
       it is behind both.
   * - AHCD is fastest
     - **Fails.** Under heavy penalties it needs fewer updates than ARCD but more than hybrid, as
       the problems are too well conditioned for momentum. Under the light one momentum pays, but
       for ARCD and not for AHCD.
   * - The clusterer matters little
     - Holds, and **random blocks do as well**, even on the blobs.
   * - Cyclic and shuffled behave as random does
     - **Fails.** Shuffled needs half to two thirds of the updates. Cyclic is far slower on
       correlated columns, and the fastest on the graph.
   * - The SVM's test accuracy rises sooner
     - Holds in updates. Hybrid has 0.971 after one epoch; random has 0.965 then, and 0.971 after
       four.
   * - MIPS keeps up only on an overdetermined system
     - Holds in updates there, and on leukemia's logistic loss too.

The cost of a step
------------------

The asv benchmarks in ``rule_steps.py`` give these ratios, on dense data.

.. csv-table::
   :header: Ratio, Measured

   "A step with ten times the coordinates: random or hybrid, with or without momentum", 1.2 to 1.5
   "A hybrid step with 8 blocks over a random step, logistic loss", 1.9
   Default partitioning over a pass on 50 x 5000, 10
   Default partitioning over a pass on 2000 x 1000, 8

``python asv_benchmarks/benchmarks/plain_solvers.py`` sets whole fits beside scikit-learn's, on
generated data and one thread. The ratios vary by a quarter from run to run.

.. csv-table::
   :header: Ratio, Dense 2000 x 1000, Dense 100 x 10000, Sparse 20000 x 2000

   20 lasso epochs of ``cyclic`` over scikit-learn's, 1.2, 1.0, 0.2
   20 lasso epochs of ``random`` over scikit-learn's, 1.3, 1.2, 0.2
   10 hinge epochs of ``sdca`` over liblinear's, 0.3, –, 1.0
   The share of checks in a ``cyclic`` fit, 0.16, 0.20, 0.18
   The share of checks in an ``sdca`` fit, 0.13, 0.17, 0.09
