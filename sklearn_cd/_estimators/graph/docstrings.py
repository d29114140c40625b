"""The parts of the docstrings that the two graph estimators share."""

from sklearn_cd._estimators.docstrings import sharing_docs

SHARED = {
    "kernel_parameters": """
kernel : {"rbf", "knn", "precomputed"} or callable, default="rbf"
    The graph. ``"rbf"`` is dense. ``"knn"`` points each sample at its nearest neighbours. With
    ``"precomputed"``, X holds the affinities to the training samples, dense or sparse. A callable
    takes two arrays of samples and returns a row of affinities for each sample of the first.
gamma : float, default=20
    The ``"rbf"`` affinity is ``exp(-gamma * squared distance)``.
n_neighbors : int, default=7
    The neighbours of a sample under ``"knn"``, itself included.
""",
    "fit_parameters": """
$max_iter
tol : float, default=1e-3
    The largest error allowed in any entry of ``label_distributions_``.
n_jobs : int, default=None
    The number of parallel jobs in the search for neighbours.
symmetrize : bool, default=False
    Whether to make the graph undirected, with the larger weight of the two directions.
solver : str, default="auto"
    The algorithm. It changes the time that a fit takes, never the model.
    :func:`available_solvers` lists the choices.
$scheme_parameters
$random_state
$warm_start
$verbose
""",
    "graph_attributes": """
X_ : {ndarray, sparse matrix} of shape (n_samples, n_features)
    The training data.
classes_ : ndarray of shape (n_classes,)
    The labels, in order.
label_distributions_ : ndarray of shape (n_samples, n_classes)
    The probability of each class at each sample; uniform where no path leads to a label.
transduction_ : ndarray of shape (n_samples,)
    The likeliest class of each sample.
n_iter_ : int
    The epochs or outer steps taken.
solver_ : str
    The solver that was named, or the one that ``"auto"`` chose.
objective_ : float
    The energy of the graph, or half the squared residual if the graph is directed.
dual_gap_ : float
    A bound on the largest error in ``label_distributions_``.
$status_attributes
partition_ : ndarray of int
    The block of each sample that is solved for, in order. Only set by the hybrid solvers.
$input_attributes
""",
}


with_graph_docs = sharing_docs(SHARED)
