Accelerated greedy descent (Lu, Freund and Mirrokni)
----------------------------------------------------

``python asv_benchmarks/reproductions/lu.py --data FOLDER`` prints these figures; without a folder
it generates its data. Here and in the next section, a cell is thousands of updates / milliseconds
on one core of a shared AMD EPYC, with set-up, clustering and convergence checks included. Times
that differ by less than half are noise. ``restart=False`` unless stated.

**ARCD and ASCD stay under the bounds of Theorems 2.1 and 3.1: holds.** On 200 x 100 least squares
with κ = 1e2, 1e3, 1e4 and ∞, the mean error of ten seeds over 60 epochs is at most 0.18 (ARCD) and
0.06 (ASCD) of the first bound, and 0.48 and 0.20 of the second.

**AGCD leads, and ASCD is ahead of ARCD or level: holds in updates, and only sometimes in
seconds.** On least squares the times are mostly those of the checks. To 1e-9 of the first error,
as the median of three seeds:

.. csv-table::
   :header: κ, Method, ARCD, ASCD, AGCD

   1e2, Algorithm 1, 50 / 51, 13.8 / 47.1, 4.08 / 34.8
   1e2, Algorithm 2, 6.6 / 24.8, 4.47 / 33.4, 3.4 / 31.4
   1e2, restart, 7.2 / 19.9, 5.9 / 24.8, 2.58 / 23.4
   1e3, Algorithm 1, 80.4 / 52, 22.1 / 40.1, 9.43 / 30.7
   1e3, Algorithm 2, 19.6 / 27.7, 12.5 / 40.6, 8.57 / 31.9
   1e3, restart, 13.6 / 24.6, 10.3 / 34.8, 5.9 / 40.6
   1e4, Algorithm 1, 118 / 91.1, 22.1 / 66.7, 20.1 / 62.2
   1e4, Algorithm 2, 66.5 / 66, 47.2 / 86.4, 26.7 / 67.4
   1e4, restart, 31.2 / 54.4, 24.3 / 69.9, 13.8 / 36.8
   ∞, Algorithm 1, 73.1 / 56.6, 24.3 / 42.4, 20.1 / 36.5
   ∞, Algorithm 2, 21.5 / 31.5, 16.6 / 49.1, 11.4 / 32.3
   ∞, restart, 17.9 / 32.5, 12.5 / 44, 8.57 / 47.6

On logistic regression a greedy step costs a pass over X, and ARCD wins on the clock on madelon and
on about half of the other rows. The finish line of each row is the best objective that all three
reached in one capped run, so rows cannot be compared with each other. ``C=1e4`` keeps the optimum
finite.

.. csv-table::
   :header: Data, Guessed μ, ARCD, ASCD, AGCD

   w1a, 0.001, 33.9 / 69.4, 12 / 519, 5.91 / 287
   w1a, 1e-05, 120 / 264, 1.19 / 82.8, 0.726 / 49
   w1a, 1e-07, 10.8 / 44.4, 0.33 / 28.1, 0.231 / 18.4
   w1a, 0, 13.8 / 58.4, 12 / 586, 7.09 / 396
   a1a, 0.001, 81.8 / 256, 12.3 / 423, 7.77 / 275
   a1a, 1e-05, 123 / 356, 0.72 / 28.1, 0.66 / 36
   a1a, 1e-07, 6.15 / 42.5, 0.15 / 9.79, 0.12 / 9.26
   a1a, 0, 13.9 / 76.6, 12.3 / 351, 4.89 / 175
   heart_scale, 0.001, 2.33 / 16.7, 0.936 / 17.8, 0.708 / 16.3
   heart_scale, 1e-05, 4.9 / 22.9, 1.24 / 18.3, 0.852 / 15.8
   heart_scale, 1e-07, 4.06 / 22.9, 1.24 / 34.9, 1.3 / 26.8
   heart_scale, 0, 1.61 / 24.2, 0.852 / 24, 0.408 / 12.3
   madelon, 0.001, 9.5 / 125, 6 / 1370, 3.19 / 756
   madelon, 1e-05, 9.5 / 118, 6 / 1280, 3.84 / 847
   madelon, 1e-07, 10 / 124, 6 / 1210, 3.84 / 768
   madelon, 0, 9.5 / 125, 6 / 1150, 2.91 / 631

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

   cyclic, cap, cap, cap, 563 / 244
   shuffled, 30 / 14.3, 25 / 25.2, 49.9 / 18.9, 42.8 / 29.3
   random, 65 / 31.4, 50 / 46.9, 107 / 33.8, 64.2 / 40.3
   hybrid 2, 45 / 46.5, 30 / 40.2, 57 / 31.9, 35.6 / 36.2
   hybrid 4, 30 / 40.2, 20 / 35.5, 42.8 / 31.1, 28.5 / 35
   hybrid 8, 20 / 50.1, 15 / 35.4, 28.5 / 33.7, 14.3 / 26.8
   hybrid 16, 15 / 51.7, 15 / 52.8, 21.4 / 47.9, 14.3 / 38.4
   hybrid 8 minibatch-kmeans, 20 / 67, 15 / 58.9, 28.5 / 57.1, 14.3 / 44.7
   hybrid 8 spectral, 20 / 120, 15 / 122, 28.5 / 83.4, 21.4 / 83.4
   hybrid 8 random, 20 / 33.1, 15 / 31.1, 28.5 / 35.5, 14.3 / 24.3
   hybrid 8 regrouped, 25 / 49.3, 15 / 35.6, 35.6 / 61.6, 21.4 / 37.4
   greedy, 12.5 / 1260, 9.09 / 2450, 19.3 / 3720, 11.7 / 3930
   greedy-mips, cap, cap, cap, 21.4 / 310
   accelerated-random, 130 / 78.2, 95 / 110, 185 / 103, 135 / 95.8
   accelerated-hybrid 8, 100 / 201, 45 / 117, 85.5 / 133, 107 / 172
   accelerated-hybrid 8 random, 95 / 203, 45 / 73.2, 143 / 222, 114 / 250
   accelerated-greedy, 19.4 / 1600, 9.09 / 1310, 29.8 / 5220, 11.7 / 2520

The SVM is on 20 Newsgroups, in place of rcv1. The graph joins 5 neighbours in ijcnn1, with 80% of
the labels. The overdetermined system is generated, 2000 x 200.

.. csv-table::
   :header: Solver, Text SVM, Graph, Overdetermined

   cyclic, 1230 / 534, 49.9 / 15.1, 3 / 38.9
   shuffled, 335 / 321, 59.9 / 17.5, 2.6 / 32.7
   random, 502 / 394, 140 / 26.5, 4.4 / 40.2
   hybrid 2, 263 / 510, 79.8 / 37.7, 2.6 / 34.3
   hybrid 4, 143 / 429, 49.9 / 32, 1.8 / 36
   hybrid 8, 71.7 / 317, 39.9 / 35.5, 1.2 / 32.2
   hybrid 16, 47.8 / 354, 29.9 / 42.3, 1.2 / 36.8
   hybrid 8 minibatch-kmeans, 83.7 / 418, 39.9 / 75.2, 1.4 / 39.4
   hybrid 8 spectral, 83.7 / 496, 39.9 / 122, 1.2 / 38.3
   hybrid 8 random, 83.7 / 275, 39.9 / 45.1, 1.2 / 24.2
   hybrid 8 regrouped, 71.7 / 237, 49.9 / 61.2, 1.4 / 31.9
   greedy, not run, 27.4 / 32.3, 0.85 / 61.1
   greedy-mips, not run, cap, 1.5 / 115
   accelerated-random, 657 / 776, 240 / 106, 7.8 / 102
   accelerated-hybrid 8, 335 / 1160, 220 / 275, 2.8 / 77.7
   accelerated-hybrid 8 random, 335 / 1360, 200 / 254, 2.8 / 78.7
   accelerated-greedy, not run, cap, 1 / 87

With an L1 penalty on the logistic loss:

.. csv-table::
   :header: Data, random, hybrid 8, hybrid 16, hybrid 8 random, greedy

   Leukemia, 299 / 113, 42.8 / 74.1, 21.4 / 43.7, 42.8 / 70.3, 0.217 / 108
   Blobs, cap, 430 / 387, 360 / 646, 470 / 554, not run

.. list-table::
   :header-rows: 1

   * - Claim
     - Finding
   * - Hybrid nears greedy in updates
     - Holds on smooth problems: 16 blocks need at most 1.7 times its updates. Fails with L1, where
       greedy needs a hundredth as many on leukemia.
   * - Hybrid wins in time
     - Holds against greedy on wide data, and against random with L1. Elsewhere it is level with
       random, and ``shuffled`` is as fast or faster.
   * - AHCD is fastest
     - **Fails.** It needs fewer updates than ARCD, but more updates and time than hybrid: these
       problems are too well conditioned for momentum.
   * - The clusterer matters little
     - Holds, and **random blocks do as well**, even on the blobs.
   * - Cyclic and shuffled behave as random does
     - **Fails.** Shuffled needs half to two thirds of the updates. Cyclic is far slower on
       correlated columns, and the fastest on the graph.
   * - The SVM's test accuracy rises sooner
     - Holds in updates only. One epoch gives hybrid 0.971 at 43 ms, and random 0.965 at 15 ms;
       random has 0.971 after four epochs, at 40 ms.
   * - MIPS keeps up only on an overdetermined system
     - Holds in updates there, and on leukemia's logistic loss too. It is behind hybrid in time
       everywhere.

The cost of a step
------------------

The asv benchmarks in ``rule_steps.py`` give these ratios, on dense data.

.. csv-table::
   :header: Ratio, Measured

   "A step with ten times the coordinates: random or hybrid, with or without momentum", 1.0 to 1.3
   "A hybrid step with 8 blocks over a random step, logistic loss", 2.2
   Default partitioning over a pass on 50 x 5000, 20
   Default partitioning over a pass on 2000 x 1000, 5
