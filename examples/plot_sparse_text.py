"""
Classify sparse text
====================

A TF-IDF matrix stays sparse from the vectoriser to the inner loop. An L1 penalty then keeps only a
few of its thousands of words.

The documents are **generated**, so that the example needs no network: each is filler of made-up
words with Zipf's frequencies, among which a few words lean towards its topic.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline

from sklearn_cd import L1LogisticRegression, LinearSVC, LogisticRegression

TOPICS = {
    "cooking": ["oven", "flour", "simmer", "garlic", "whisk", "dough", "broth", "roast"],
    "sailing": ["keel", "mast", "anchor", "harbour", "rudder", "tide", "deck", "buoy"],
}
FILLER = np.array([f"word{rank}" for rank in range(20_000)])
rng = np.random.default_rng(0)


def write(topic):
    sources = [topic if rng.random() < 0.8 else rng.choice(list(TOPICS)) for _ in range(8)]
    sources = sources[: rng.integers(1, 9)]
    filler = FILLER[rng.zipf(1.1, size=60) % len(FILLER)]
    return " ".join([*filler, *(rng.choice(TOPICS[source]) for source in sources)])


topics = rng.choice(list(TOPICS), size=3000)
train, test, y_train, y_test = train_test_split(list(map(write, topics)), topics, random_state=0)

# %%
# Each model goes behind the vectoriser in a pipeline.
for model in [LinearSVC(), LogisticRegression(), L1LogisticRegression()]:
    pipeline = make_pipeline(TfidfVectorizer(), model).fit(train, y_train)
    print(
        f"{type(model).__name__:<22} accuracy {pipeline.score(test, y_test):.3f}, "
        f"{np.count_nonzero(model.coef_):>5} of {model.n_features_in_} words, by {model.solver_}"
    )

# %%
# The L1 model finds the words that were planted.
words, weights = pipeline[0].get_feature_names_out(), model.coef_[0]
kept = sorted(np.flatnonzero(weights), key=weights.__getitem__)
figure, ax = plt.subplots(figsize=(6, 5), layout="constrained")
ax.barh(words[kept], weights[kept], color=np.where(weights[kept] > 0, "C0", "C1"))
ax.set_xlabel("Coefficient: {} to the left, {} to the right".format(*model.classes_))
plt.show()
