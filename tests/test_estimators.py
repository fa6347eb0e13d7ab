import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import fimjax
from fimjax import CurveClust, FMIClust, FSMIClust
from tests.samples import T, visits, waves

CURVES, LABELS = waves()


@parametrize_with_checks([CurveClust(), FMIClust(), FSMIClust()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kind", [CurveClust, FMIClust, FSMIClust])
def test_pipeline_clone_and_pickle(kind):
    pipeline = make_pipeline(FunctionTransformer(np.log), kind(3, t=T, options={"smooth": "auto"}))
    fitted = clone(pipeline).fit(np.exp(CURVES))
    np.testing.assert_array_equal(fitted[-1].labels_, LABELS)
    new, labels = waves(seed=1)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(np.exp(new)), labels)


def test_it_is_cluster_under_another_name_for_every_form_of_curves():
    values, times, _ = visits(n=60)
    estimator = FMIClust(2, t=times, random_state=3).fit(values)
    result = fimjax.cluster(values, times, n_clusters=2, method="fmi", seed=3)
    np.testing.assert_array_equal(estimator.predict_proba(values, times), result.probabilities)
    frame = pd.DataFrame(CURVES, index=np.arange(60) + 100, columns=T)
    assert FMIClust(3).fit(frame).result_.to_frame().index.equals(frame.index)


@pytest.mark.parametrize("kind", [CurveClust, FMIClust, FSMIClust])
def test_scikit_learns_check_of_feature_names(kind):
    check_dataframe_column_names_consistency(kind.__name__, kind(2))


def test_frames_that_name_their_times_may_have_other_columns():
    frame = pd.DataFrame(CURVES, columns=T.astype(str))
    estimator = FSMIClust(3).fit(frame)
    np.testing.assert_array_equal(estimator.predict(frame.iloc[:, :3:-1]), LABELS)
    long = frame.rename_axis(index="id").reset_index().melt("id", var_name="t")
    np.testing.assert_array_equal(estimator.predict(long), LABELS)


def test_a_refit_keeps_nothing_of_the_fit_before():
    frame = pd.DataFrame(CURVES, columns=T.astype(str))
    estimator = FSMIClust(3).fit(frame)
    assert estimator.n_features_in_ == len(estimator.feature_names_in_) == len(T)
    values, times, _ = visits(n=60)
    estimator.set_params(t=times).fit(values)
    assert vars(estimator).keys() == vars(clone(estimator).fit(values)).keys()


def test_a_refit_that_fails_leaves_no_mix_of_two_fits():
    estimator = FSMIClust(3).fit(CURVES)
    with pytest.raises(ValueError, match="only 2 curves"):
        estimator.fit(CURVES[:2, :10])
    assert {name for name in vars(estimator) if name.endswith("_")} <= {"n_features_in_"}
    with pytest.raises(NotFittedError):
        estimator.predict(CURVES[:, :10])
