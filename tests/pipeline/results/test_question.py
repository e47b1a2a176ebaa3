"""The decays, in NumPy and in SQL, against weights that are known without their formulas."""

import math
import pickle

import duckdb
import numpy as np
import pytest

from lsdpf_pipeline.results.question import Budget, Question

LN_3 = math.log(3)  # One such step from its middle, the logistic curve has odds of 3 to 1.


def in_numpy(question, costs, budget):
    return question.weights(np.array(costs), budget).tolist()


def in_sql(question, costs, budget):
    query = f"SELECT {question.weight_sql('cost', budget)} FROM (SELECT unnest(?) AS cost)"
    with duckdb.connect() as connection:
        return [weight for (weight,) in connection.execute(query, [costs]).fetchall()]


@pytest.mark.parametrize("weigh", [in_numpy, in_sql])
@pytest.mark.parametrize(
    ("settings", "budget", "expected"),
    [
        ({"decay": "step"}, 100, {0: 1, 40: 1, 100: 1}),
        ({"decay": "linear"}, 100, {0: 1, 25: 0.75, 100: 0}),
        ({"decay": "linear"}, 0.4, {0.1: 0.75, 0.4: 0}),
        ({"decay": "exponential"}, 100, {0: 1, 50: 0.5, 100: 0.25}),
        ({"decay": "exponential", "half_cost": 10}, 100, {10: 0.5, 30: 0.125, 100: 1 / 1024}),
        ({"decay": "logistic"}, 100, {50 - 10 * LN_3: 0.75, 50.0: 0.5, 50 + 20 * LN_3: 0.1}),
        ({"decay": "logistic", "half_cost": 20}, 100, {20.0: 0.5, 20 + 4 * LN_3: 0.25}),
        ({"decay": "logistic", "half_cost": 20, "width": 2}, 100, {20.0: 0.5, 20 + 2 * LN_3: 0.25}),
        ({"decay": "logistic", "width": 1e-6}, 100, {0: 1, 50: 0.5, 100: 0}),  # So steep that `exp` would overflow.
        ({"decay": "linear"}, 0, {0: 1}),
        ({"decay": "exponential"}, 0, {0: 1}),
        ({"decay": "logistic"}, 0, {0: 1}),
    ],
)
def test_each_decay_gives_its_weights(weigh, settings, budget, expected):
    question = Question(["jobs"], [Budget(budget)], **settings)
    with np.errstate(over="raise"):
        weights = weigh(question, list(expected), budget)
    assert weights == pytest.approx(list(expected.values()), rel=1e-12, abs=1e-300)


def test_a_question_reaches_a_worker_unchanged():
    question = Question(["jobs"], [Budget(100, 200)], "logistic", half_cost=20)
    copy = pickle.loads(pickle.dumps(question))
    assert copy == question and repr(copy) == repr(question)
