"""The recogniser: training recipe, scoring, rejection, streaming and the model file."""
