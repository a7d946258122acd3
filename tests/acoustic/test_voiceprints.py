"""Whose voice it is, by embeddings whose speakers are known."""

import numpy as np
import pytest

from asr.acoustic import Voiceprints
from asr.acoustic.voiceprints import SAME_WORD

TEACHER, GUEST = np.eye(2, dtype=np.float32)


def taught(*by_word):
    owners = np.array([word for word, takes in enumerate(by_word) for _ in takes])
    unused = np.zeros((3, len(owners)))
    return Voiceprints(owners, *unused, np.concatenate(by_word))


def test_one_who_taught_only_other_words_is_still_a_guest_to_this_one():
    corrected = [TEACHER] * 3 + [GUEST] * 2
    prints = taught([TEACHER] * 3, corrected, corrected, corrected)
    assert [prints.similarity_to_teachers(word, GUEST) for word in (0, 1)] == pytest.approx([0, 1])
    assert [prints.similarity_to_teachers(word, TEACHER) for word in (0, 1)] == pytest.approx([1, 1])


def test_a_model_of_one_word_tells_its_teacher_from_a_guest():
    prints = taught([TEACHER] * 3)
    similarities = [prints.similarity_to_teachers(0, voice) + SAME_WORD for voice in (TEACHER, GUEST)]
    assert similarities == pytest.approx([1, 0])


@pytest.mark.parametrize("n_words", [1, 2])
def test_without_embeddings_the_voice_is_unknown(n_words):
    assert np.isnan(taught(*[[0 * TEACHER] * 3] * n_words).similarity_to_teachers(0, TEACHER))
