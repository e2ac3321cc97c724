"""Programs written against release 0.1.0 keep working. The two JSON files were made from that release's own code."""

import argparse
import inspect
import json
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest

from app.analysis.offline import analyse_file
from app.cli import build_parser
from dsp.epoch import Epoch
from dsp.fatigue import monitor
from dsp.rules import RULES
from myowatch_moved.table import ARGUMENTS
from tests.signals import pairs, pipeline_for, tone

HERE = Path(__file__).parent
MODULES = json.loads((HERE / "modules-0.1.0.json").read_text("utf-8"))
CONTRACT = json.loads((HERE / "contract-0.1.0.json").read_text("utf-8"))


def test_every_module_path_imports_with_its_classes_and_functions():
    modules = {path: import_module(path) for path in MODULES}
    gone = [f"{path}:{name}" for path in MODULES for name in MODULES[path].split() if not hasattr(modules[path], name)]
    assert gone == []


def test_an_old_name_is_the_same_class_and_is_known_only_at_its_old_path():
    found = {}
    exec("from dsp.warden import *", found)
    assert found["Warden"] is monitor.FatigueMonitor
    assert not hasattr(monitor, "Warden")
    with pytest.raises(ImportError):
        exec("from dsp.warden import Nothing")


def test_a_renamed_attribute_answers_to_its_old_name():
    pipeline = pipeline_for(pairs(1), 1)
    assert pipeline.meter is pipeline.epoch_builder and pipeline.warden is pipeline.fatigue_monitor


def test_a_renamed_argument_answers_to_its_old_name():
    from app.analysis.courses import TrackCourses, liu_averages
    from app.report.summary import blocks

    from app.live.snapshot import view_of
    from app.report.findings import Findings
    from dsp.preview import Preview

    analysis = analyse_file(HERE.parent / "app" / "data" / "session-format-1.h5")
    (name, track), *_ = analysis.tracks.items()
    courses = {name: TrackCourses(track=track)}
    assert liu_averages(analysis, courses=courses) is None, "four seconds hold no whole minute"
    track.preview = Preview(meter=track.pipeline.meter)
    assert view_of(track=track, before=None, arrived_at=1.5).arrived_at == 1.5
    assert "What the recording shows" in [getattr(block, "text", "") for block in blocks(Findings(analysis), HERE)]


@pytest.mark.parametrize("place", ARGUMENTS)
def test_each_old_argument_leads_to_one_that_exists(place):
    path, _, name = place.partition(":")
    assert set(ARGUMENTS[place].values()) <= set(inspect.signature(attrgetter(name)(import_module(path))).parameters)


@pytest.mark.parametrize("place", CONTRACT["offered"])
def test_offered_names_keep_their_arguments_in_order(place):
    path, _, name = place.partition(":")
    module = import_module(path)
    assert name in module.__all__
    offered = getattr(module, name)
    if released := CONTRACT["offered"][place].split():
        parameters = inspect.signature(offered).parameters
        named = {
            one for one in released if one in parameters and parameters[one].kind == inspect.Parameter.KEYWORD_ONLY
        }
        positional = [one for one in released if one not in named]
        assert list(parameters)[: len(positional)] == positional
        assert not named or not positional, "an argument can no longer be given by position"


@pytest.mark.parametrize("command", CONTRACT["flags"])
def test_commands_keep_their_flags_and_choices(command):
    commands = next(one for one in build_parser()._actions if isinstance(one, argparse._SubParsersAction))
    actions = {flag: one for one in commands.choices[command]._actions for flag in one.option_strings or [one.dest]}
    for flags, choices in CONTRACT["flags"][command].items():
        for flag in flags.split():
            now = actions[flag].choices
            assert now is None or set(choices) <= {str(choice) for choice in now}, flag


def keys_of(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield path + key
            yield from keys_of(item, f"{path}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from keys_of(item, path)


def test_the_json_keeps_its_keys(myowatch):
    results = myowatch("analyze", HERE.parent / "app" / "data" / "session-format-1.h5", "--json").json
    assert set(CONTRACT["analyze_keys"]) - set(keys_of(results)) == set()


def test_a_rule_written_for_the_release_still_warns(tmp_path, monkeypatch, myowatch):
    (tmp_path / "released_rule.py").write_text(
        "import numpy as np\n"
        "from dsp.rules.rule import FINE, REST, Context, Verdict\n"
        "from dsp.work_log import WorkLog\n"
        "class LowMdf:\n"
        "    learning, fine = 'Waiting', 'Fine'\n"
        "    def __init__(self, muscles): pass\n"
        "    def judge(self, context: Context, log: WorkLog) -> Verdict:\n"
        "        mdf_hz = context.epoch.mdf_hz\n"
        "        return Verdict(np.where(mdf_hz < 60, REST, FINE), np.isfinite(mdf_hz), lambda n: ('Low', {}))\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(RULES, "low-mdf", "released_rule:LowMdf")
    np.save(tmp_path / "in.npy", np.vstack([tone(10, 90, 100, 1000), tone(10, 42, 100, 1000)]))
    warnings = myowatch("analyze", tmp_path / "in.npy", "--rate", 1000, "--rule", "low-mdf", "--json").json["warnings"]
    assert [(warning["time_s"], warning["reason"]) for warning in warnings] == [(11, "Low")]


def test_a_rule_can_be_tried_on_an_epoch_made_as_in_the_release():
    epoch = Epoch(1.0, 1.0, np.ones(2, bool), *np.ones((12, 2)))
    assert not (epoch.valid & epoch.knocked).any()
