"""A Debian system that boots systemd in namespaces of its own, on a throwaway layer over a shared root."""

import contextlib
import os
import signal
import subprocess
import time
from pathlib import Path

from support import station

from .cache import run

# The host gets a cgroup of its own, and sees nothing above it. Its mounts end with it.
_BOOT = """
cgroup=$1 lower=$2 folder=$3
shift 3
echo $$ >"$cgroup/cgroup.procs"
mount -t overlay overlay -o "lowerdir=$lower,upperdir=$folder/changes,workdir=$folder/work" "$folder/root"
exec unshare --cgroup --pid --mount-proc --kill-child sh -ec '
    umount --recursive --lazy /sys/fs/cgroup
    mount -t cgroup2 cgroup2 /sys/fs/cgroup
    mkdir -p /run/systemd
    mount -t tmpfs tmpfs /run/systemd
    exec "$@"' - "$@"
"""
_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


def cgroup2_root():
    mounts = (line.split() for line in Path("/proc/self/mounts").read_text().splitlines())
    return next((Path(mount[1]) for mount in mounts if mount[2] == "cgroup2"), None)


def wait_for(condition, what):
    """The condition's first true value. Asking a host takes a few processes, so ask seldom."""
    return station.wait_for(lambda: condition() or time.sleep(0.3), what, timeout_s=180)


class Host:
    def __init__(self, name, address, namespace, lower, folder, shared_folders=()):
        self.name, self.address = name, address
        self._namespace, self._lower, self._folder = namespace, lower, folder
        self._shared_folders = shared_folders
        own_cgroup = Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip()
        self._cgroup = cgroup2_root() / own_cgroup / namespace.name
        self._process = None
        for part in ("changes", "work", "root"):
            (folder / part).mkdir(parents=True)

    def seed(self, path, text, mode=0o644):
        """Put a file there before the first boot."""
        file = self._folder / "changes" / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        file.chmod(mode)

    def power_on(self):
        self._cgroup.mkdir()
        nspawn = [
            *("systemd-nspawn", "--boot", "--keep-unit", "--register=no", "--console=read-only"),
            *("--resolv-conf=off", "--timezone=off", "--link-journal=no"),
            f"--machine={self.name}",
            f"--directory={self._folder / 'root'}",
            f"--network-namespace-path={self._namespace}",
            *(f"--bind-ro={here}:{there}" for here, there in self._shared_folders),
        ]
        with (self._folder / "console.log").open("a") as console:
            self._process = subprocess.Popen(
                [
                    *("setpriv", "--pdeathsig=KILL", "unshare", "--mount", "sh", "-ec", _BOOT, "-"),
                    *(self._cgroup, self._lower, self._folder, *nspawn),
                ],
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                env={"PATH": _PATH, "SYSTEMD_NSPAWN_UNIFIED_HIERARCHY": "1"},
            )

    def wait_for_boot(self):
        wait_for(self._is_up, f"{self.name} to boot")

    def power_off(self):
        """With no shutdown, as in a power cut."""
        if self._process is None:
            return
        for pid in self._pids():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._process = None
        wait_for(lambda: "populated 0" in (self._cgroup / "cgroup.events").read_text(), "the host to stop")
        for folder, _, _ in os.walk(self._cgroup, topdown=False):
            Path(folder).rmdir()

    def command(self, script):
        """The command line that runs a shell script there as root."""
        enter = ["nsenter", f"--target={self._init_pid()}", "--mount", "--uts", "--ipc", "--net", "--pid"]
        return [*enter, "--cgroup", "--root", "--wd", "env", "-i", f"PATH={_PATH}", "sh", "-ec", script]

    def shell(self, script, **options):
        return run(*self.command(script), **options).stdout.strip()

    def succeeds(self, script):
        return run(*self.command(script), check=False).returncode == 0

    def _pids(self):
        pids = []
        for folder, _, _ in os.walk(self._cgroup):
            with contextlib.suppress(OSError):  # services come and go
                pids += map(int, Path(folder, "cgroup.procs").read_text().split())
        return pids

    def _init_pid(self):
        for members in self._cgroup.glob("payload/init.scope/cgroup.procs"):
            return min(map(int, members.read_text().split()), default=None)
        return None

    def _is_up(self):
        assert self._process.poll() is None, (self._folder / "console.log").read_text()
        return self._init_pid() and self.succeeds("systemctl is-active multi-user.target ssh")
