import numpy as np
import pytest
import soundfile
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from small_corpus import recordings

import asr

PATHS = recordings(words=("lights", "stop"), voices=("m1", "m2"))


def test_cross_validation_on_paths():
    scores = cross_val_score(asr.WordClassifier(), PATHS, ["b", "b", "a", "a"], cv=2, error_score="raise")
    assert scores.tolist() == [1, 1]


def test_a_grid_search_on_samples():
    clips, labels = [soundfile.read(path)[0] for path in PATHS], [10, 10, 2, 2]
    classifier = asr.WordClassifier(sample_rate=16_000)
    search = GridSearchCV(classifier, {"states": [4, 8]}, cv=[([0, 2], [1, 3])], error_score="raise")
    assert search.fit(clips, labels).predict(clips).tolist() == labels
    assert search.classes_.tolist() == [2, 10]
    assert search.predict_proba([np.zeros(8000)]).tolist() == [[0.5, 0.5]]


def test_labels_of_any_type_come_back_as_given():
    labels = [("room", 1), None]
    assert asr.WordClassifier().fit(PATHS[::2], labels).predict(PATHS[::2]).tolist() == labels


def test_misuse_is_explained():
    with pytest.raises(asr.UsageError, match="sample_rate"):
        asr.WordClassifier().fit([np.zeros(8000)], ["a"])
    with pytest.raises(asr.UsageError, match="a label for each"):
        asr.WordClassifier().fit(PATHS, ["a"])
    with pytest.raises(NotFittedError):
        asr.WordClassifier().predict(PATHS)
