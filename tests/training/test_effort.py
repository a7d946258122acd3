import numpy as np
from small_corpus import ALL_VOICES, WORDS, copied, spoken
from sounds import RATE

import asr
from asr.training.batches import WordBatch, sample_of


def test_a_sample_spans_each_words_sequences_and_keeps_them_whole():
    def batch(word, number):
        return WordBatch.of_sentence([word], np.full((number + 1, 2), number), take=number)

    many, few = sample_of([*(batch(0, number) for number in range(9)), batch(1, 5)], per_word=3)
    assert (many.word, many.takes.tolist(), few.word, few.takes.tolist()) == (0, [0, 4, 8], 1, [5])
    assert many.features[:, 0].tolist() == [0] + [4] * 5 + [8] * 9
    assert many.spans.tolist() == [[0, 1], [0, 5], [0, 9]]


def test_many_takes_teach_words_for_new_voices(tmp_path):
    for take in (1, 2):
        copied(tmp_path, voices=ALL_VOICES[:10], take=take)
    recognizer = asr.train(tmp_path, pretrained=False)
    for voice in ALL_VOICES[10:]:
        assert tuple(recognizer.recognize(spoken(word, voice), RATE).word for word in WORDS) == WORDS
