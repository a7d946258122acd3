"""The tuned numbers that depend on what is learnt. `scripts/tune_sentences.py` tries others."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Recipe:
    """The defaults are for sentences."""

    frames_per_state: float = 3.5
    """Of whole words. Longer states blur the short sounds that tell them apart."""
    first_passes: tuple[int, ...] = (1, 2, 2)
    """The Gaussians per state in each pass after the start."""
    network_epochs: float = 3.0
    """More cost time, and gain little."""
    network_steps: tuple[int, int] = 400, 10_000
    """The bounds suit a few takes, and keep time in check."""
    adaptation_copies: int = 0
    """Of each take, so that the Gaussians which stand for noise move to the new voice too."""
    relevance: float = 50.0
    """In adapting, the old model is worth this many of the new voice's frames, per Gaussian."""
    score_weight: float = 0.33
    """Of Gaussians. Frames that overlap overstate their case, and the more so the finer the states are."""

    # Lone words have endpoints, states and features from the start, and so need none of the rest.
    voice_gaussians: tuple[int, ...] = (16, 64, 128)
    """One round each of normalising the sentences and fitting the voice to them."""
    blurred_passes: tuple[float, ...] = (0.1, 0.1, 0.1, 0.15, 0.15, 0.2, 0.2, 0.3)
    """What the scores are scaled by in each pass of the flat start."""
    mean_prior_frames: float = 30
    """In those passes, how firmly each mean is held to that of all speech."""
    aligning_passes: tuple[int, ...] = (4, 4)
    """As `first_passes`, once the states are tied or resized. More fit new sentences no better."""
    frames_per_senone: float = 250
    """On average. Finer senones learn their few speakers by heart."""
    least_senone_frames: float = 100
    """A senone with fewer serves the words that it was trained on, and fails any other."""
    copies: int = 2
    """Of each sentence, with other voices, rooms and noises. A small corpus gets more."""
    network_copies: int = 4
    """A network uses more variety than Gaussians can."""
    warp: float = 0.08
    """Small, since normalising takes most of it out again."""
    frames_seen: int = 5
    """By the discriminant projection. One alone costs a tenth more errors, and nine gain nothing."""
    frames_per_gaussian: int = 200
    """Of the average state. Whole words have so many states that they seldom get a second one."""
    covariance_prior_frames: float = 80
    """Of the pooled covariance, per recording or copy. With 20, rare states learn their speakers."""


WHOLE_WORDS, PHONES = Recipe(), Recipe(score_weight=0.5)
LONE_WORDS = Recipe(
    frames_per_state=2.5,
    first_passes=(1, 1, 1),
    network_epochs=4,
    network_steps=(200, 4_500),
    adaptation_copies=6,
    relevance=2.0,
    score_weight=1.0,
)
