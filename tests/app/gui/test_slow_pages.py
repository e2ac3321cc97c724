"""Pages whose libraries take seconds to load must not hold up a window that is recording."""

import subprocess
import sys
import threading

import pytest

from app.gui import window as main
from tests.test_docs import ROOT


@pytest.mark.parametrize("stays", [True, False], ids=["waits", "goes elsewhere"])
def test_the_window_answers_while_a_page_loads(window, until, monkeypatch, stays):
    may_finish = threading.Event()
    monkeypatch.setitem(main._SLOW_TO_LOAD, "Study", "a slow library")
    monkeypatch.setattr(main, "import_module", lambda name: may_finish.wait(60))
    window.steps["Study"].click()
    assert window.steps["Study"].isChecked() and "Study" not in window.pages
    if not stays:
        window.steps["Start"].click()
    may_finish.set()
    until(lambda: "Study" in window.pages)
    assert (window.pages["Study"].isVisible(), window.start.isVisible()) == (stays, not stays)


def test_the_slow_libraries_are_all_loaded_beforehand_and_without_qt():
    program = f"""
import importlib, pkgutil, sys
def heavy(): return {{"matplotlib", "pandas", "scipy.stats", "PySide6"}} & set(sys.modules)
for name, module in {main._SLOW_TO_LOAD}.items():
    qt = heavy() & {{"PySide6"}}
    importlib.import_module(module)
    before = heavy()
    assert before & {{"PySide6"}} == qt, name
    pkgutil.resolve_name({main.PAGES}[name])
    assert heavy() - before <= {{"PySide6"}}, (name, heavy() - before)
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
