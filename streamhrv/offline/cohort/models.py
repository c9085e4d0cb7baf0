"""Four classifiers, judged only on subjects that they never saw."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from streamhrv.model.messages import Floats
from streamhrv.offline.cohort.logistic import describe_fit
from streamhrv.offline.cohort.sample import Sample
from streamhrv.offline.cohort.scores import scores_with_intervals
from streamhrv.offline.cohort.selection import BestUnrelated

MODELS = ("logistic", "tree", "svm", "forest")
FOLDS, INNER_FOLDS = 10, 3
MAX_PREDICTORS = 10
TREES = 200
# The simplest setting comes first, because the first of equally good ones is kept.
_GRIDS: dict[str, dict[str, list[float]]] = {
    "logistic": {"model__C": [0.1, 1.0]},
    "tree": {"model__ccp_alpha": [0.1, 0.03, 0.01, 0.0]},
    "svm": {"model__C": [1.0, 10.0], "model__gamma": [0.02, 0.2]},
}


@dataclass(frozen=True)
class Models:
    results: dict[str, Any]
    """The content of `models.json`."""
    evidence: dict[str, Floats]
    """Each model's out-of-fold score for each row and group."""


def fit_models(sample: Sample, with_covariates: bool, names: Iterable[str] = MODELS) -> Models:
    predictors = _predictors(sample, with_covariates)
    x, y, subject = np.column_stack(list(predictors.values())), sample.group, sample.subject
    folds = split_by_subject(y, subject, FOLDS)
    results: dict[str, Any] = {
        "groups": sample.groups,
        "positive": sample.groups[1] if len(sample.groups) == 2 else None,
        "subjects": len(set(subject)),
        "folds": len(folds),
        "majority": {
            "group": sample.groups[int(np.bincount(y).argmax())],
            "accuracy": float(np.bincount(y).max() / len(y)),
            "auc": 0.5,
        },
    }
    evidence = {}
    for name in names:
        evidence[name] = np.empty((len(y), len(sample.groups)))
        for train, test in folds:
            fitted = _fitted(name, x[train], y[train], subject[train])
            evidence[name][test] = _evidence(fitted, x[test])
        predicted = evidence[name].argmax(axis=1)
        results[name] = scores_with_intervals(y, predicted, evidence[name], subject)
        results[name] |= _description(
            name, _fitted(name, x, y, subject), x, sample, list(predictors)
        )
    return Models(results, evidence)


def split_by_subject(
    y: NDArray[np.int64], subject: NDArray[np.str_], most: int
) -> list[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    splitter = StratifiedGroupKFold(
        min(most, int(np.bincount(y).min())), shuffle=True, random_state=0
    )
    return [(train, test) for train, test in splitter.split(y, y, subject) if len(test)]


def _predictors(sample: Sample, with_covariates: bool) -> dict[str, Floats]:
    predictors = dict(sample.features)
    if with_covariates:
        predictors |= sample.numeric_covariates
        for name, cells in sample.categories.items():
            for level in sorted({cell for cell in cells if cell})[1:]:
                column = [np.nan if cell is None else float(cell == level) for cell in cells]
                predictors[f"{name} = {level}"] = np.array(column)
    return predictors


def _fitted(name: str, x: Floats, y: NDArray[np.int64], subject: NDArray[np.str_]) -> Any:
    """Selection, imputation, scaling and tuning all see these rows and no others."""
    model = {
        # A ridge over several predictors is far steadier than a plain fit to the best few.
        "logistic": LogisticRegression(max_iter=1000),
        "tree": DecisionTreeClassifier(
            min_samples_leaf=int(np.clip(np.bincount(y).min() // 2, 1, 5)), random_state=0
        ),
        "svm": SVC(),
        "forest": RandomForestClassifier(TREES, random_state=0),
    }[name]
    pipeline = Pipeline(
        [
            ("select", BestUnrelated(MAX_PREDICTORS)),
            ("impute", SimpleImputer(strategy="median", keep_empty_features=True)),
            ("scale", StandardScaler() if name in ("logistic", "svm") else "passthrough"),
            ("model", model),
        ]
    )
    if name not in _GRIDS:
        return pipeline.fit(x, y)
    folds = split_by_subject(y, subject, INNER_FOLDS)
    scoring = "neg_log_loss" if name == "logistic" else "accuracy"
    search = GridSearchCV(pipeline, _GRIDS[name], scoring=scoring, cv=folds, error_score="raise")
    return search.fit(x, y).best_estimator_


def _evidence(fitted: Any, x: Floats) -> Floats:
    method = "predict_proba" if hasattr(fitted, "predict_proba") else "decision_function"
    scores: Floats = getattr(fitted, method)(x)
    return np.column_stack([-scores, scores]) if scores.ndim == 1 else scores


def _description(
    name: str, fitted: Any, x: Floats, sample: Sample, names: list[str]
) -> dict[str, Any]:
    """What the model looks like when it is fitted to everyone."""
    chosen, model = [names[column] for column in fitted["select"].columns_], fitted["model"]
    found: dict[str, Any] = {"predictors": chosen}
    if name in _GRIDS:
        found["tuned"] = {
            key.removeprefix("model__"): fitted.get_params()[key] for key in _GRIDS[name]
        }
    if name == "logistic":
        filled, found["fits"] = fitted[:2].transform(x), {}
        for number, group in list(enumerate(sample.groups))[1:]:
            rows = np.isin(sample.group, (0, number))
            is_case = sample.group[rows] == number
            # Odds ratios need a fit without a penalty, and that needs n > 10 (k + 1).
            for k in range(np.clip((rows.sum() - 1) // 10 - 1, 1, len(chosen)), 0, -1):
                fit = describe_fit(filled[rows, :k], is_case, chosen[:k], sample.subject[rows])
                if fit["reason"] is None:
                    break
            found["fits"][group] = fit
    if name in ("tree", "forest") and (highest := model.feature_importances_.max()) > 0:
        shares = (100 * model.feature_importances_ / highest).tolist()
        found["importance"] = dict(zip(chosen, shares, strict=True))
    if name == "tree":
        found["root"] = _node(model.tree_, 0, chosen, sample.groups)
    return found


def _node(tree: Any, number: int, names: list[str], groups: list[str]) -> dict[str, Any]:
    counts = np.round(tree.value[number, 0] * tree.n_node_samples[number]).astype(int)
    node = {
        "counts": dict(zip(groups, counts.tolist(), strict=True)),
        "group": groups[counts.argmax()],
    }
    if tree.children_left[number] < 0:
        return node
    return node | {
        "feature": names[tree.feature[number]],
        "threshold": float(tree.threshold[number]),
        "at_most": _node(tree, tree.children_left[number], names, groups),
        "above": _node(tree, tree.children_right[number], names, groups),
    }
