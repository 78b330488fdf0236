"""The stage plugins named `dqc`. Every call of Qiskit's `transpile` imports this module."""

from __future__ import annotations

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from qiskit_dqc._errors import DistributionError
from qiskit_dqc._transpiler.target import NetworkTarget
from qiskit_dqc._transpiler.translation import LocalTranslationPass


class TranslationPlugin(PassManagerStagePlugin):
    """Translate each gate within its QPU. `DistributedBackend` selects this stage by itself."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        target = _network_target(pass_manager_config)
        if pass_manager_config.layout_method is None:
            raise DistributionError(
                "Qiskit's default layout would move qubits between QPUs without teleporting them: "
                'pass layout_method="dqc", or use qiskit_dqc.transpile with plugin="dqc".'
            )
        return PassManager([LocalTranslationPass(pass_manager_config)] if len(target) else [])


def _network_target(config: PassManagerConfig) -> NetworkTarget:
    if not isinstance(config.target, NetworkTarget):
        raise DistributionError(
            "The dqc stages find no network. Pass a DistributedBackend, and neither basis_gates "
            "nor coupling_map beside it, for which Qiskit discards the backend's target. "
            'qiskit_dqc.transpile(circuit, plugin="dqc", network=...) does take basis_gates.'
        )
    return config.target
