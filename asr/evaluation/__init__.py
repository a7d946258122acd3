"""How good a model is, and which kind is best: metrics, comparisons, pictures and reports."""
