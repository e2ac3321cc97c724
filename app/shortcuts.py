"""An entry in the system's menu, or on the desktop, that opens the window with no console."""

import plistlib
import shlex
import shutil
import sys
from pathlib import Path

import platformdirs
from PIL import Image

import resources
from app import __version__
from app.folders import state_folder

DESCRIPTION = "Watches muscles at work, and says when it is time to rest"
# With -P, a folder named app in the working directory is not taken for ours.
ARGUMENTS = ("-P", "-m", "app")
_ICON = resources.FOLDER / "icon.png"


def shortcut_path(on_desktop: bool) -> Path:
    folder = platformdirs.user_desktop_path() if on_desktop else platformdirs.user_applications_path()
    return folder / ("myowatch" + {"win32": ".lnk", "darwin": ".app"}.get(sys.platform, ".desktop"))


def add_shortcut(path: Path) -> None:
    """It starts the Python that runs this call. The kind of entry follows from the path's ending."""
    path.parent.mkdir(parents=True, exist_ok=True)
    {".lnk": _windows_link, ".app": _mac_bundle, ".desktop": _desktop_entry}[path.suffix](path)


def remove_shortcut(path: Path) -> bool:
    """Whether there was one."""
    if path.is_dir():
        shutil.rmtree(path)
    elif path.exists():
        path.unlink()
    else:
        return False
    return True


def _desktop_entry(path: Path) -> None:
    # The format escapes twice: once inside a quoted argument, and once more as a value.
    python = "".join(f"\\{sign}" if sign in '"`$\\' else sign for sign in sys.executable).replace("%", "%%")
    entries = {
        "Type": "Application",
        "Name": "myowatch",
        "Comment": DESCRIPTION,
        "Exec": " ".join([f'"{python}"', *ARGUMENTS]),
        "Icon": str(_ICON),
        "Terminal": "false",
        "Categories": "Science;",
        "StartupWMClass": "myowatch",
    }
    lines = [f"{key}={value}".replace("\\", "\\\\") for key, value in entries.items()]
    path.write_text("\n".join(["[Desktop Entry]", *lines, ""]), "utf-8")
    path.chmod(0o755)


def _mac_bundle(path: Path) -> None:
    program, icon = path / "Contents/MacOS/myowatch", path / "Contents/Resources/myowatch.icns"
    for file in (program, icon):
        file.parent.mkdir(parents=True, exist_ok=True)
    program.write_text(f"#!/bin/sh\nexec {shlex.join([sys.executable, *ARGUMENTS])}\n", "utf-8")
    program.chmod(0o755)
    _save_icon(icon)
    about = {
        "CFBundleName": "myowatch",
        "CFBundleIdentifier": "myowatch.window",
        "CFBundlePackageType": "APPL",
        "CFBundleShortVersionString": __version__,
        "CFBundleExecutable": program.name,
        "CFBundleIconFile": icon.name,
        "NSHighResolutionCapable": True,
        "NSLocalNetworkUsageDescription": "myowatch reads your EMG amplifier over the local network.",
        "NSCameraUsageDescription": "myowatch films a session when you ask it to.",
    }
    (path / "Contents/Info.plist").write_bytes(plistlib.dumps(about))


def _windows_link(path: Path) -> None:
    if sys.platform == "win32":
        from app.windows_link import save_link

        icon = state_folder() / "myowatch.ico"
        icon.parent.mkdir(parents=True, exist_ok=True)
        _save_icon(icon)
        save_link(path, Path(sys.executable).with_name("pythonw.exe"), " ".join(ARGUMENTS), icon, DESCRIPTION)


def _save_icon(path: Path) -> None:
    with Image.open(_ICON) as icon:
        icon.save(path)
