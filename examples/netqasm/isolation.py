"""Run a script where nothing can reach SimulaQron, which listens on every interface."""

import fcntl
import os
import shutil
import site
import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

SECONDS = 300
OUTER_NETWORK = "DQC_OUTER_NETWORK"
SIOCSIFFLAGS, IFF_UP = 0x8914, 1


def isolate():
    """Start this script again in new namespaces, and return only there.

    The user namespace spares the need to be root. The network namespace has no interface but its
    own loopback. The PID namespace ends every process of SimulaQron when the script ends.
    """
    if sys.platform != "linux" or not shutil.which("unshare"):
        sys.exit("This example needs Linux and its unshare command, to isolate SimulaQron.")
    network = os.readlink("/proc/self/ns/net")
    if os.environ.get(OUTER_NETWORK, network) == network:
        sys.exit(_run_again(network))
    with socket.socket() as control:  # This is `ip link set lo up`.
        fcntl.ioctl(control, SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", IFF_UP))
    # SimulaQron has no setting for its logs, and would leave them in a folder that all users share.
    sys.modules["simulaqron.general.constants"] = SimpleNamespace(SIMULAQRON_LOGS_FOLDER=Path.cwd())


def _run_again(network):
    unshare = ["unshare", "--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child"]
    script = [sys.executable, Path(sys.argv[0]).resolve(), *sys.argv[1:]]
    # SimulaQron and QuTiP write their settings into the home folder.
    with tempfile.TemporaryDirectory() as home:
        changes = {OUTER_NETWORK: network, "HOME": home, "PYTHONUSERBASE": site.getuserbase()}
        return subprocess.run(
            [*unshare, "timeout", "--verbose", "--kill-after=5", str(SECONDS), *script],
            cwd=home,
            env={**os.environ, **changes, "PYTHONDONTWRITEBYTECODE": "1"},
        ).returncode
