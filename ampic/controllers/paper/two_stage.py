"""A controller that sets one spin a signal."""

from abc import abstractmethod

from ampic.arrays import Ints, Spins
from ampic.controllers.paper.bias import Bias
from ampic.controllers.periodic import PeriodicController
from ampic.controllers.settings import ControlSettings
from ampic.errors import InputError
from ampic.ising import Solution, Solve
from ampic.network import Network
from ampic.observation import Observation


class TwoStageController(PeriodicController):
    def __init__(self, network: Network, settings: ControlSettings, seed: int = 0) -> None:
        super().__init__(network, settings, seed)
        self.bias = Bias(network)
        self.left_alone = self.bias.sides.left_alone
        if len(self.left_alone) == len(network.signals):
            raise InputError(
                f"controller {settings.controller!r} can control none of this network's signals: "
                "it needs two stages that serve all of a signal's groups"
            )

    @abstractmethod
    def _spins(self, observation: Observation, solve: Solve) -> tuple[Spins, Solution | None]:
        """σ for each of `bias.sides.signals`."""

    def _plan(self, observation: Observation, solve: Solve) -> tuple[Ints, Solution | None]:
        spins, solution = self._spins(observation, solve)
        return self.bias.sides.stages(spins), solution
