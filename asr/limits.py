"""Sizes beyond any real use. Larger inputs are refused before their memory is spent."""

CLIP_SECONDS = 60
PHRASE_SECONDS = 600
WORDS = 5_000
WORD_CHARACTERS = 200
CLIPS = 1_000_000
MODEL_BYTES = 1 << 30
SAMPLE_RATES = (2_000, 768_000)
CHANNELS = 64
CLIP_SAMPLES = 1 << 27  # over all channels
PIPED_BYTES = 1 << 27
MANIFEST_BYTES = 1 << 28
