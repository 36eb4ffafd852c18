"""Small Debian root file systems that boot, each with a local repository for what the roles install."""

import hashlib

from support.arm import debian_mirrors

from .cache import cached_folder, run

_INSTALLED = "systemd,systemd-sysv,python3,python3-apt,openssh-server,sudo"
_OFFERED = {
    "bullseye": "",
    "bookworm": "mosquitto openssl libatlas3-base",
    "trixie": "mosquitto openssl g++ python3-dev",
}
_DPKG_OPTIONS = ("force-unsafe-io", *(f"path-exclude=/usr/share/{d}/*" for d in ("doc", "man", "locale")))


def debian_root(release):
    return cached_folder(release, (_INSTALLED, _OFFERED[release]), lambda root: _install(release, root))


def _install(release, root):
    run("unshare", "--mount", *bootstrap_command(release, root, _INSTALLED, _OFFERED[release]))
    index_packages(root)


def bootstrap_command(release, root, installed, offered, *options):
    offer = (
        'mkdir -p "$1/srv/packages/partial" && APT_CONFIG=$MMDEBSTRAP_APT_CONFIG apt-get install --yes '
        f'--download-only -o Dir::Cache::archives="$1/srv/packages" {offered}'
    )
    return [
        *("mmdebstrap", "--variant=apt", f"--include={installed}", *options),
        *(f"--dpkgopt={option}" for option in _DPKG_OPTIONS),
        f"--customize-hook={offer}",
        release,
        root,
        *(f"deb {mirror} {release} main" for mirror in debian_mirrors()),
    ]


def index_packages(root):
    repository = root / "srv/packages"
    (repository / "Packages").write_text("".join(map(_index_entry, repository.glob("*.deb"))))
    (root / "etc/apt/sources.list").write_text("deb [trusted=yes] file:/srv/packages ./\n")


def _index_entry(package):
    content = package.read_bytes()
    return (
        f"{run('dpkg-deb', '--field', package).stdout}Filename: ./{package.name}\n"
        f"Size: {len(content)}\nSHA256: {hashlib.sha256(content).hexdigest()}\n\n"
    )
