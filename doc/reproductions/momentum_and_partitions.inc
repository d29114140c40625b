Accelerated greedy descent (Lu, Freund and Mirrokni)
----------------------------------------------------

``python asv_benchmarks/reproductions/lu.py --data FOLDER`` prints these figures; without a folder
it generates its data. Here and in the next section, a cell is thousands of updates / milliseconds
on an otherwise idle virtual AMD EPYC, with set-up, clustering and convergence checks included. The
steps use one of its two cores. Its speed drifts, so times that differ by less than half are noise.
In this section ``restart=False`` unless stated.

**ARCD and ASCD stay under the bounds of Theorems 2.1 and 3.1: holds.** On 200 x 100 least squares
with κ = 1e2, 1e3, 1e4 and ∞, the mean error of ten seeds over 60 epochs is at most 0.18 (ARCD) and
0.06 (ASCD) of the first bound, and 0.48 and 0.20 of the second.

**AGCD leads, and ASCD is ahead of ARCD or level: holds in updates, and only sometimes in
seconds.** On least squares the times are mostly those of the checks. To 1e-9 of the first error,
as the median of three seeds:

.. csv-table::
   :header: κ, Method, ARCD, ASCD, AGCD

   1e2, Algorithm 1, 50 / 47.6, 13.8 / 39.4, 4.08 / 27.1
   1e2, Algorithm 2, 6.6 / 20.2, 4.47 / 27.8, 3.4 / 23.7
   1e2, restart, 7.2 / 20.1, 5.9 / 29.2, 2.58 / 24.5
   1e3, Algorithm 1, 80.4 / 61.4, 22.1 / 54.2, 9.43 / 37.9
   1e3, Algorithm 2, 19.6 / 30, 12.5 / 43.2, 8.57 / 37.2
   1e3, restart, 13.6 / 31.9, 10.3 / 43.6, 5.9 / 35.2
   1e4, Algorithm 1, 118 / 86.5, 22.1 / 55.2, 20.1 / 51.4
   1e4, Algorithm 2, 66.5 / 55.8, 47.2 / 66.1, 26.7 / 48.1
   1e4, restart, 31.2 / 39, 24.3 / 61.4, 13.8 / 47.6
   ∞, Algorithm 1, 73.1 / 58.2, 24.3 / 49.6, 20.1 / 48.9
   ∞, Algorithm 2, 21.5 / 37.2, 16.6 / 52.1, 11.4 / 44.6
   ∞, restart, 17.9 / 35, 12.5 / 46.3, 8.57 / 48.4

On logistic regression a greedy step costs a pass over X, and ARCD wins on the clock on madelon and
on about half of the other rows. The finish line of each row is the best objective that all three
reached in one capped run, so rows cannot be compared with each other. ``C=1e4`` keeps the optimum
finite.

.. csv-table::
   :header: Data, Guessed μ, ARCD, ASCD, AGCD

   w1a, 0.001, 33.9 / 89.9, 12 / 484, 6.03 / 291
   w1a, 1e-05, 120 / 229, 1.11 / 74.3, 0.703 / 47.1
   w1a, 1e-07, 10.8 / 40.1, 0.333 / 18.9, 0.259 / 19.2
   w1a, 0, 13.8 / 32.7, 12 / 434, 7.25 / 322
   a1a, 0.001, 81.8 / 282, 12.3 / 391, 7.77 / 248
   a1a, 1e-05, 123 / 366, 0.72 / 28.8, 0.66 / 26.4
   a1a, 1e-07, 6.15 / 33.6, 0.15 / 9.18, 0.12 / 6.91
   a1a, 0, 13.9 / 62.9, 12.3 / 419, 4.89 / 180
   heart_scale, 0.001, 2.33 / 21.7, 0.936 / 21.9, 0.708 / 20.5
   heart_scale, 1e-05, 4.9 / 31, 1.24 / 25.5, 0.852 / 22.3
   heart_scale, 1e-07, 4.06 / 27.8, 1.24 / 24.8, 1.3 / 25.9
   heart_scale, 0, 1.61 / 18.9, 0.852 / 12.9, 0.408 / 11.7
   madelon, 0.001, 9.5 / 212, 6 / 1240, 3.4 / 782
   madelon, 1e-05, 9.5 / 197, 6 / 1360, 3.73 / 775
   madelon, 1e-07, 10 / 182, 6 / 1340, 3.73 / 914
   madelon, 0, 9.5 / 197, 6 / 1360, 2.84 / 635

**Table 1, γ of the technical condition: holds.** Over steps 5,000 to 10,000:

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
solvers are checked within an epoch. Blobs are 50 x 5000, with 8 clusters of columns.

.. csv-table::
   :header: Solver, Blobs ridge, Blobs logistic, Leukemia ridge, Leukemia logistic

   cyclic, cap, cap, cap, 563 / 272
   shuffled, 30 / 16, 25 / 18.3, 49.9 / 27.4, 42.8 / 35.4
   random, 65 / 22.2, 50 / 30.3, 107 / 55, 64.2 / 54.7
   hybrid 2, 45 / 32.8, 30 / 47.4, 57 / 50.3, 35.6 / 47.5
   hybrid 4, 30 / 22.6, 20 / 43.2, 42.8 / 55.5, 28.5 / 49.6
   hybrid 8, 20 / 26, 15 / 39.8, 28.5 / 63.2, 14.3 / 37.1
   hybrid 16, 15 / 30.5, 15 / 41.7, 21.4 / 76.9, 14.3 / 55.9
   hybrid 8 minibatch-kmeans, 20 / 43.7, 15 / 42.7, 28.5 / 109, 14.3 / 62.5
   hybrid 8 spectral, 20 / 85.7, 15 / 76.5, 28.5 / 151, 21.4 / 140
   hybrid 8 random, 20 / 21.6, 15 / 22.9, 28.5 / 64.4, 14.3 / 49.6
   hybrid 8 regrouped, 25 / 34.8, 15 / 26.5, 35.6 / 80.9, 21.4 / 72.3
   greedy, 12.9 / 919, 8.64 / 512, 20.3 / 4430, 12 / 1980
   greedy-mips, cap, cap, cap, 20.4 / 482
   accelerated-random, 130 / 116, 90 / 75.7, 185 / 111, 121 / 130
   accelerated-hybrid 8, 100 / 159, 45 / 88.9, 85.5 / 159, 78.4 / 247
   accelerated-hybrid 8 random, 95 / 137, 45 / 124, 143 / 315, 85.6 / 173
   accelerated-greedy, 18.3 / 1010, 7.89 / 588, 27.8 / 6070, 15.9 / 2340

The SVM is on 20 Newsgroups, in place of rcv1, and as in the paper it is raced without the greedy
solvers. The graph joins 5 neighbours in ijcnn1, with 80% of the labels. The overdetermined
system is generated, 2000 x 200.

.. csv-table::
   :header: Solver, Text SVM, Graph, Overdetermined

   cyclic, 1230 / 565, 49.9 / 31.1, 3 / 37.6
   shuffled, 335 / 330, 59.9 / 36, 2.6 / 32.4
   random, 502 / 392, 140 / 53.6, 4.4 / 47.1
   hybrid 2, 263 / 409, 79.8 / 52, 2.6 / 43.2
   hybrid 4, 143 / 297, 49.9 / 52.7, 1.8 / 34.5
   hybrid 8, 71.7 / 261, 39.9 / 57.5, 1.2 / 33.3
   hybrid 16, 47.8 / 279, 29.9 / 67.6, 1.2 / 34.7
   hybrid 8 minibatch-kmeans, 83.7 / 333, 39.9 / 111, 1.4 / 42.6
   hybrid 8 spectral, 83.7 / 450, 39.9 / 148, 1.2 / 42.4
   hybrid 8 random, 83.7 / 312, 39.9 / 50.4, 1.2 / 19.9
   hybrid 8 regrouped, 71.7 / 257, 49.9 / 70.3, 1.4 / 32.1
   greedy, –, 27.4 / 44.2, 0.85 / 62.3
   greedy-mips, –, cap, 1.5 / 113
   accelerated-random, 657 / 869, 240 / 128, 7.8 / 63.4
   accelerated-hybrid 8, 335 / 1440, 220 / 317, 2.8 / 56.1
   accelerated-hybrid 8 random, 335 / 1590, 200 / 281, 2.8 / 77
   accelerated-greedy, –, cap, 1 / 80.1

With an L1 penalty on the logistic loss:

.. csv-table::
   :header: Data, random, hybrid 8, hybrid 16, hybrid 8 random, hybrid 8 regrouped, greedy

   Leukemia, 299 / 98, 42.8 / 64.8, 21.4 / 56.9, 42.8 / 64.1, 21.4 / 38.8, 0.255 / 61.2
   Blobs, cap, 430 / 476, 360 / 577, 470 / 333, 30 / 40.3, 4.58 / 359

.. list-table::
   :header-rows: 1

   * - Claim
     - Finding
   * - Hybrid nears greedy in updates
     - Holds on smooth problems: 16 blocks need at most 1.7 times its updates. Fails with L1, where
       greedy needs about an eightieth as many. Regrouping helps there, fourteenfold on the blobs.
   * - Hybrid wins in time
     - Holds against greedy on smooth wide problems, and against random with L1. Elsewhere it is
       level with random, and ``shuffled`` is as fast or faster.
   * - AHCD is fastest
     - **Fails.** It needs fewer updates than ARCD, but more updates and time than hybrid: the
       smooth problems are too well conditioned for momentum.
   * - The clusterer matters little
     - Holds, and **random blocks do as well**, even on the blobs.
   * - Cyclic and shuffled behave as random does
     - **Fails.** Shuffled needs half to two thirds of the updates. Cyclic is far slower on
       correlated columns, and the fastest on the graph.
   * - The SVM's test accuracy rises sooner
     - Holds in updates only. One epoch gives hybrid 0.971 at 52 ms, and random 0.965 at 20 ms;
       random has 0.971 after four epochs, at 56 ms.
   * - MIPS keeps up only on an overdetermined system
     - Holds in updates there, and on leukemia's logistic loss too. It is behind hybrid in time
       everywhere.

The cost of a step
------------------

The asv benchmarks in ``rule_steps.py`` give these ratios, on dense data.

.. csv-table::
   :header: Ratio, Measured

   "A step with ten times the coordinates: random or hybrid, with or without momentum", 1.2 to 1.5
   "A hybrid step with 8 blocks over a random step, logistic loss", 1.9
   Default partitioning over a pass on 50 x 5000, 10
   Default partitioning over a pass on 2000 x 1000, 8
