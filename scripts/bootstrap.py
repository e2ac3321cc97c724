"""Makes the project's own environment from pinned versions, then runs the demo or the checks in it.

It uses the standard library alone, and is the same on Linux, macOS and Windows.
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")

# What Qt loads on Linux, and the Debian or Ubuntu package that holds it.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libfreetype.so.6": "libfreetype6",
    "libX11.so.6": "libx11-6",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}
# The tests compile a stand-in for a vendor's library, and run LSL in a network namespace.
TEST_PROGRAMS = {"cc": "gcc", "ip": "iproute2"}


def run(*command: object) -> None:
    status = subprocess.call([str(part) for part in command])
    if status:
        sys.exit(status)


def missing_packages(testing: bool) -> list[str]:
    missing = []
    for library, package in QT_LIBRARIES.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(package)
    if not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    return missing + [package for program, package in TEST_PROGRAMS.items() if testing and not shutil.which(program)]


def install_system_packages(testing: bool) -> None:
    if not sys.platform.startswith("linux") or not (missing := missing_packages(testing)):
        return
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    if not shutil.which("apt-get"):
        print("The window needs your system's equivalents of these Debian packages:", *missing, file=sys.stderr)
    elif os.geteuid() != 0 or subprocess.call(["apt-get", "update", "-qq"]) or subprocess.call(install):
        print("The window needs some system libraries. Install them with:", file=sys.stderr)
        print("  sudo apt-get update && sudo", *install, file=sys.stderr)


def make_environment(testing: bool) -> None:
    lock = ROOT / ("requirements-test.txt" if testing else "requirements.txt")
    stamp = ENVIRONMENT / f"{lock.stem}.installed"
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr)
    if not shutil.which("pip", path=str(PROGRAMS)):
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = (PROGRAMS / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    run(*pip, "--requirement", lock)
    run(*pip, "--no-deps", "--editable", ROOT)
    stamp.write_text(wanted)


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("myowatch needs Python 3.11 or newer. Install it, and run this again.")
    task, *arguments = sys.argv[1:] or [""]
    if task not in ("demo", "test"):
        sys.exit("Usage: bootstrap.py demo|test [arguments]")
    install_system_packages(testing=task == "test")
    make_environment(testing=task == "test")
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    if task == "demo":
        if os.name != "nt":
            os.execv(PROGRAMS / "myowatch", ["myowatch", "demo", *arguments])
        run(PROGRAMS / "myowatch", "demo", *arguments)
        return
    os.chdir(ROOT)
    run(PROGRAMS / "ruff", "check", ".")
    run(PROGRAMS / "ruff", "format", "--check", ".")
    run(PROGRAMS / "mypy")
    run(PROGRAMS / "lint-imports")
    # Compiled once here, the kernels are not compiled again by each test process.
    run(PROGRAMS / "python", "-c", "from app.live.warm_up import warm_up; warm_up()")
    run(PROGRAMS / "pytest", "-n", "2", *arguments)


if __name__ == "__main__":
    main()
