"""Makes the project's own environment from pinned versions, then runs the demo, the checks or `myowatch shortcut`.

It uses the standard library alone, and is the same on Linux, macOS and Windows. A Python as old as 3.8 can start it.
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = (ROOT / ".venv").resolve()
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = PROGRAMS / ("python.exe" if os.name == "nt" else "python")

# The versions for which every pinned package has a wheel, in order of preference.
SUPPORTED = ("3.13", "3.12", "3.11", "3.14")
OLDEST_MACOS = 14
# Prints an interpreter's version, and the program behind it, unless it is of a build that the wheels do not fit.
DESCRIBE = """
import sys, sysconfig
if sys.maxsize > 2**32 and sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED"):
    sys.stdout.buffer.write(("%d.%d " % sys.version_info[:2] + sys._base_executable).encode("utf-8"))
"""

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


def supported_python(*command: object) -> str | None:
    """The interpreter that `command` starts, if it runs and the pinned packages fit it."""
    try:
        answer = subprocess.run([*map(str, command), "-S", "-c", DESCRIBE], capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return None
    version, _, program = answer.stdout.decode("utf-8", "replace").partition(" ")
    return program if version in SUPPORTED else None


def choose_python() -> str:
    candidates = [[sys.executable]]
    for version in SUPPORTED:
        candidates.append(["py", f"-{version}"] if os.name == "nt" else [f"python{version}"])
    for command in candidates:
        program = supported_python(*command)
        if program:
            return program
    sys.exit(
        f"myowatch needs a 64-bit Python from {min(SUPPORTED)} to {max(SUPPORTED)}, and this is "
        f"{platform.python_version()}. Install Python {SUPPORTED[0]} beside it, and run this again."
    )


def require_recent_macos() -> None:
    major = platform.mac_ver()[0].partition(".")[0]
    # A Python built for an old macOS says 10.16 on every newer one, so 10 proves nothing.
    if major and 10 < int(major) < OLDEST_MACOS:
        sys.exit(f"myowatch's window needs macOS {OLDEST_MACOS} or newer, and this is {major}. Update macOS first.")


def environment_is_sound() -> bool:
    """It is not if its Python has gone or is unsupported, if making it failed half-way, or if it was moved."""
    settings = ENVIRONMENT / "pyvenv.cfg"
    if not (settings.is_file() and supported_python(PYTHON) and shutil.which("pip", path=str(PROGRAMS))):
        return False
    made_by = [line for line in settings.read_text("utf-8", "replace").splitlines() if line.startswith("command")]
    return all(line.endswith(str(ENVIRONMENT)) for line in made_by)


def point_to_the_source() -> None:
    """Python 3.11 reads a .pth file in the system's code page, which garbles a folder such as Müller.

    So the one that pip wrote is replaced by one in plain ASCII.
    """
    for pattern in ("[Ll]ib/site-packages/*myowatch*.pth", "lib/*/site-packages/*myowatch*.pth"):
        for file in ENVIRONMENT.glob(pattern):
            file.write_text(f"import sys; sys.path.append({str(ROOT)!a})\n", "ascii")


def make_environment(testing: bool) -> None:
    lock = ROOT / ("requirements-test.txt" if testing else "requirements.txt")
    stamp = ENVIRONMENT / f"{lock.stem}.installed"
    wanted = hashlib.sha256(lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not environment_is_sound():
        require_recent_macos()
        run(choose_python(), "-m", "venv", "--clear", ENVIRONMENT)
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", file=sys.stderr)
    # The lock is complete, and leaves out on purpose a dependency that has no wheel and that we never call.
    options = ["--quiet", "--disable-pip-version-check", "--only-binary=:all:", "--no-deps"]
    pip = [str(PYTHON), "-m", "pip", "install", *options]
    if subprocess.call([*pip, "--requirement", str(lock)]):
        sys.exit(
            "The packages could not be installed. If the network is at fault, run this again. If pip found no matching "
            f"distribution, there is none ready-made for this computer ({platform.platform()}): see docs/installing.md."
        )
    run(*pip, "--editable", ROOT)
    point_to_the_source()
    stamp.write_text(wanted)


def check_types() -> None:
    """For the three systems side by side. Each has a cache of its own, or they would spoil each other's."""
    checks = {
        system: subprocess.Popen(
            [str(PROGRAMS / "mypy"), "--platform", system, "--cache-dir", f".mypy_cache/{system}"],
            stdout=subprocess.PIPE,
        )
        for system in ("linux", "win32", "darwin")
    }
    for system, check in checks.items():
        print(f"mypy for {system}:", check.communicate()[0].decode(errors="replace"), end="", flush=True)
    if any(check.returncode for check in checks.values()):
        sys.exit(1)


def main() -> None:
    task, *arguments = sys.argv[1:] or [""]
    if task not in ("demo", "shortcut", "test"):
        sys.exit("Usage: bootstrap.py demo|shortcut|test [arguments]")
    install_system_packages(testing=task == "test")
    make_environment(testing=task == "test")
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    if task != "test":
        if os.name != "nt":
            os.execv(PROGRAMS / "myowatch", ["myowatch", task, *arguments])
        run(PROGRAMS / "myowatch", task, *arguments)
        return
    os.chdir(ROOT)
    run(PROGRAMS / "ruff", "check", ".")
    run(PROGRAMS / "ruff", "format", "--check", ".")
    check_types()
    run(PROGRAMS / "lint-imports")
    # Compiled once here, the kernels are not compiled again by each test process.
    run(PYTHON, "-c", "from app.live.warm_up import warm_up; warm_up()")
    run(PROGRAMS / "pytest", "-n", "2", *arguments)


if __name__ == "__main__":
    main()
