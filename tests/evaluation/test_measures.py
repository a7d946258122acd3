import csv
import io

import numpy as np
import pytest

from asr.audio import Audio
from asr.evaluation.answers import Answer, Answers
from asr.evaluation.noise import in_noise
from asr.evaluation.report import MOST_MATRIX_WORDS, confusion_matrix
from asr.evaluation.spreadsheet import csv_bytes
from asr.evaluation.statistics import Rate, holm, mcnemar
from asr.evaluation.word_errors import fewest_edits, tokens
from asr.features import mel_power


def answer(said, best, confidence=0.9, taught=True):
    return Answer(f"{said}.wav", None, said, taught, best, confidence)


def test_a_perfect_score_on_few_clips_has_a_wide_interval():
    assert Rate(10, 10).interval == pytest.approx((10 / (10 + 1.96**2), 1), abs=1e-4)


def test_the_paired_test_counts_only_disagreements():
    assert mcnemar([True] * 106, [False] * 6 + [True] * 100) == pytest.approx(2 / 2**6)
    assert mcnemar([True, False], [True, False]) == 1


def test_holms_correction_keeps_the_order():
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert holm([]) == []


def test_misses_wrong_words_and_false_accepts():
    taught = [answer("a", "a"), answer("a", "a", 0.2), answer("a", "b", 0.6), answer("b", None, 0)]
    answers = Answers([*taught, answer("c", "a", 0.7, taught=False), answer("c", "b", 0.1, taught=False)])
    assert answers.accuracy == Rate(2, 4)
    assert answers.at(0.5) == (0.5, Rate(2, 4), Rate(1, 4), Rate(1, 2))
    assert answers.at(0).missed == Rate(1, 4)
    assert [mistake.confidence for mistake in answers.mistakes(0.5)] == [0.7, 0.6, 0]


def test_a_large_matrix_keeps_the_confused_words():
    matrix = confusion_matrix(Answers([*(answer(f"w{n}", f"w{n}") for n in range(200)), answer("z", "w199")]))
    assert len(matrix.said) == MOST_MATRIX_WORDS and not matrix.is_whole
    assert {"z", "w199"} <= set(matrix.said)


@pytest.mark.parametrize(
    ("said", "heard", "edits"),
    [
        ("Lights, on!", "lights on", (0, 0, 0, 0)),
        ("a b c d", "a x c", (2, 1, 1, 0)),
        ("a b c", "b c d", (2, 0, 1, 1)),
        ("", "a b", (2, 0, 0, 2)),
        ("# 1", "* 1", (1, 1, 0, 0)),
    ],
)
def test_word_edits(said, heard, edits):
    assert fewest_edits(tokens(said), tokens(heard)) == edits


def test_noise_is_added_at_the_stated_level(training_set):
    take = training_set.takes[0]
    clean = take.sound.audio
    noisy, noise_alone = (in_noise(take, snr_db).sound.audio.samples for snr_db in (10, -120))
    # A take is kept at full scale, so the shares of the word and of the noise have to be solved for.
    (of_word, of_noise), *_ = np.linalg.lstsq(np.c_[clean.samples, noise_alone], noisy)
    noise = mel_power(Audio(noise_alone * of_noise / of_word, clean.sample_rate))
    assert mel_power(clean)[take.start : take.end].mean() / noise.mean() == pytest.approx(10, rel=1e-3)


def test_a_spreadsheet_sees_text_as_text():
    risky, plain = ["=1+1", " @x", "-a", "+1", "007", "1/2", "1e3"], ["7", "افتح", 'a,"b"', "0_a.wav", -1.5]
    content = csv_bytes({"cell": cell} for cell in risky + plain).decode("utf-8-sig")
    cells = [row["cell"] for row in csv.DictReader(io.StringIO(content))]
    assert cells == [f"'{cell}" for cell in risky] + list(map(str, plain))
