"""The manual's examples, run as they are written."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from app.cli import build_parser
from app.protocol.plan import Plan
from app.setup import Muscle, Setup, parse_setup
from app.toml_files import parse_model
from dsp.rules import RULES
from dsp.settings import Alerting, Processing
from tests.signals import tone

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_to_a_heading_finds_it(page):
    def headings(file):
        titles = re.findall(r"^#+ (.*)", (page.parent / (file or page.name)).read_text("utf-8"), re.MULTILINE)
        return [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]

    links = re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text("utf-8"))
    assert [(file, heading) for file, heading in links if heading not in headings(file)] == []


def test_every_command_in_the_manual_is_understood():
    blocks = [block for page in PAGES for block in page.read_text("utf-8").split("```")[1::2]]
    commands = re.findall(r"^myowatch ([a-z]+ .*)", "".join(blocks), re.MULTILINE)
    assert len(commands) > 40
    parser = build_parser()
    for command in commands:
        parser.parse_args(shlex.split(command, comments=True))


def test_every_setting_is_in_the_manual():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [
        name for model in (Setup, Muscle, Processing, Alerting) for name in model.model_fields if name not in manual
    ] == []


def test_the_example_setup_and_protocol():
    setup, protocol = examples("setup-files.md", "toml")
    assert parse_setup(setup).muscles[0].channel_grid().shape == (16, 8)
    assert sum(step.kind == "trial" for step in parse_model(protocol, Plan, "the example").steps()) == 8


def test_reading_a_session_with_h5py_alone(tmp_path, monkeypatch):
    shutil.copy(ROOT / "tests" / "app" / "data" / "session-format-1.h5", tmp_path / "session.h5")
    monkeypatch.chdir(tmp_path)
    exec(examples("session-file.md", "python")[0], found := {})
    np.testing.assert_allclose(
        found["values"], tone(4.25, 95, 100, 1000)[np.rint(1000 * found["times_s"]).astype(int)], atol=0.5
    )


def test_a_new_rule_is_one_file_and_one_line(tmp_path, monkeypatch, myowatch):
    (tmp_path / "low_mdf.py").write_text(examples("architecture.md", "python")[0])
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setitem(RULES, "low-mdf", "low_mdf:LowMdf")
    np.save(tmp_path / "in.npy", np.vstack([tone(10, 90, 100, 1000), tone(10, 42, 100, 1000)]))
    warnings = myowatch("analyze", tmp_path / "in.npy", "--rate", 1000, "--rule", "low-mdf", "--json").json["warnings"]
    assert [(warning["time_s"], warning["rule"], warning["reason"]) for warning in warnings] == [
        (11, "low-mdf", "MDF is under 60 Hz")
    ]
