"""The emissions of a hybrid model of sentences: a network's scores, with a share of the Gaussians'."""

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.acoustic.front_end import projected
from asr.acoustic.network import Network
from asr.hmm.correlated import CorrelatedMixtures

GAUSSIANS_SHARE = 0.2  # Their scores spread five times as widely, so this gives the two an equal say.


@dataclass(frozen=True, eq=False)
class Blend(Network):
    """The two err on different words, so together they make fewer errors than either."""

    projection: NDArray
    """From the network's features to those of the Gaussians."""
    weights: NDArray
    means: NDArray
    covariances: NDArray

    @classmethod
    def of(cls, network: Network, projection: NDArray, mixtures: CorrelatedMixtures) -> "Blend":
        return cls(**asdict(network), projection=projection, **asdict(mixtures))

    @cached_property
    def mixtures(self) -> CorrelatedMixtures:
        return CorrelatedMixtures(self.weights, self.means, self.covariances)

    @property
    def n_parameters(self) -> int:
        return super().n_parameters + self.projection.size + self.mixtures.n_parameters

    def log_scores(self, observations: ArrayLike) -> NDArray:
        of_gaussians = self.mixtures.log_scores(
            projected(np.asarray(observations, np.float32), self.projection)
        )
        return super().log_scores(observations) + GAUSSIANS_SHARE * of_gaussians
