"""Sizes beyond any real use. Larger inputs are refused before their memory is spent."""

CLIP_SECONDS = 60
PHRASE_SECONDS = 600
NOISE_SECONDS = 300  # used of each background recording
WORDS = 5_000
WORD_STATES = 64
WORD_CHARACTERS = 200
CLIPS = 1_000_000
MODEL_BYTES = 1 << 30
SAMPLE_RATES = (2_000, 768_000)
CHANNELS = 64
CLIP_SAMPLES = 1 << 27  # over all channels
PIPED_BYTES = 1 << 27
MANIFEST_BYTES = 1 << 28
ACTIONS_BYTES = 1 << 20
ACTION_WORDS = 5_000  # word models in the graph of an actions file
GRAMMAR_BYTES = 1 << 20
GRAMMAR_DEPTH = 200  # groups and rule references inside one another
GRAMMAR_PARTS = 300_000  # words, groups and tags, once every rule reference is written out
LANGUAGE_MODEL_BYTES = 1 << 26
WORD_COPIES = 100_000  # word models in one search
