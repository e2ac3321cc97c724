"""A Windows shortcut, saved by the shell's own IShellLink object."""

import ctypes
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

assert sys.platform == "win32"

_SHELL_LINK = "00021401-0000-0000-C000-000000000046"
_I_SHELL_LINK_W = "000214F9-0000-0000-C000-000000000046"
_I_PERSIST_FILE = "0000010B-0000-0000-C000-000000000046"
_IN_PROCESS = 1
# Places in the two interfaces' tables of methods.
_QUERY_INTERFACE, _RELEASE, _SAVE = 0, 2, 6
_SET_DESCRIPTION, _SET_WORKING_DIRECTORY, _SET_ARGUMENTS, _SET_ICON_LOCATION, _SET_PATH = 7, 9, 11, 17, 20


def save_link(path: Path, program: Path, arguments: str, icon: Path, description: str) -> None:
    """Raises OSError if the shell refuses."""
    link, file, ole = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.oledll.ole32
    with ExitStack() as stack:
        ole.CoInitialize(None)
        stack.callback(ctypes.windll.ole32.CoUninitialize)
        ole.CoCreateInstance(_guid(_SHELL_LINK), None, _IN_PROCESS, _guid(_I_SHELL_LINK_W), ctypes.byref(link))
        stack.callback(_call, link, _RELEASE)
        _call(link, _SET_PATH, str(program))
        _call(link, _SET_ARGUMENTS, arguments)
        _call(link, _SET_WORKING_DIRECTORY, str(Path.home()))
        _call(link, _SET_DESCRIPTION, description)
        _call(link, _SET_ICON_LOCATION, str(icon), 0)
        _call(link, _QUERY_INTERFACE, _guid(_I_PERSIST_FILE), ctypes.byref(file))
        stack.callback(_call, file, _RELEASE)
        _call(file, _SAVE, str(path), 1)


def _guid(text: str) -> bytes:
    return uuid.UUID(text).bytes_le


def _call(interface: ctypes.c_void_p, place: int, *arguments: object) -> None:
    """Every argument here is a pointer or a small integer, and either fits a pointer's place."""
    method = ctypes.WINFUNCTYPE(ctypes.HRESULT, *[ctypes.c_void_p] * len(arguments))(place, "method")
    method(interface, *arguments)
