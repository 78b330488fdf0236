"""The stage plugins named `dqc`. Every call of Qiskit's `transpile` imports this module."""

from __future__ import annotations

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import (
    PassManagerStagePlugin,
    PassManagerStagePluginManager,
)

from qiskit_dqc._network.target import NetworkTarget
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._transpiler.layout_stage import DistributePass
from qiskit_dqc._transpiler.shield import ShieldPairsPass
from qiskit_dqc._transpiler.translation_pass import LocalTranslationPass


class InitPlugin(PassManagerStagePlugin):
    """Leave the circuit as written: the planner reads its order, and keeps wide gates whole."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        _check_has_network(pass_manager_config)
        return PassManager()


class LayoutPlugin(PassManagerStagePlugin):
    """Do the whole job: plan, place, emit, route and translate."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        _check_has_network(pass_manager_config)
        # Qiskit builds its optimisation stage after this one, from this same object. What that
        # stage rewrites must be translated within each QPU, even if no backend has said so.
        pass_manager_config.translation_method = pass_manager_config.translation_method or "dqc"
        distribution = DistributePass(pass_manager_config, optimization_level)
        return PassManager([distribution, *_translation(pass_manager_config), ShieldPairsPass()])


class RoutingPlugin(PassManagerStagePlugin):
    """Do nothing, as the layout stage has routed within each QPU."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        return PassManager()


class TranslationPlugin(PassManagerStagePlugin):
    """Translate each gate within its QPU. `DistributedBackend` selects this stage by itself."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        _check_has_network(pass_manager_config)
        if pass_manager_config.layout_method is None:
            raise DistributionError(
                "Qiskit's default layout would move qubits between QPUs without teleporting them: "
                'pass layout_method="dqc", or use qiskit_dqc.transpile with plugin="dqc".'
            )
        return PassManager([*_translation(pass_manager_config), ShieldPairsPass()])


class OptimizationPlugin(PassManagerStagePlugin):
    """Qiskit's optimisation up to level 1. Its higher levels remove the smallest rotations."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager | None:
        return PassManagerStagePluginManager().get_passmanager_stage(
            "optimization", "default", pass_manager_config, 0 if optimization_level == 0 else 1
        )


class SchedulingPlugin(PassManagerStagePlugin):
    """Undo `ShieldPairsPass`, and leave delays in their units. `DistributedBackend` selects it."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        return PassManager(ShieldPairsPass(undo=True))


def _translation(config: PassManagerConfig) -> list[LocalTranslationPass]:
    return [LocalTranslationPass(config)] if len(config.target) else []


def _check_has_network(config: PassManagerConfig) -> None:
    if not isinstance(config.target, NetworkTarget):
        raise DistributionError(
            "The dqc stages find no network. Pass a DistributedBackend, and neither basis_gates "
            "nor coupling_map beside it, for which Qiskit discards the backend's target. "
            'qiskit_dqc.transpile(circuit, plugin="dqc", network=...) does take basis_gates.'
        )
