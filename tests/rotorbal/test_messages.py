import ast
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rotorbal
from dsp.errors import Message as DspMessage
from rotorbal.errors import RotorbalError, place, refusal
from rotorbal.messages import OPTION_OF, Message, sentences, settings_in, template_of, worded
from rotorbal.screen.messages import for_page

ROOT = Path(__file__).parents[2]


def trees(*packages):
    paths = (path for name in packages for path in (ROOT / name).rglob("*.py"))
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


@given(st.text(st.sampled_from("{}tacho-:!.0 "), max_size=20))
def test_users_text_is_never_taken_for_a_setting(name):
    message = sentences(DspMessage("{name}: set {edge}.", name=name), name)
    for same in (message, Message(template_of(message)), pickle.loads(pickle.dumps(message))):
        assert worded(same, str.upper) == f"{name}: set TACHO_EDGE." + (name and f" {name}")


def test_each_front_end_names_a_setting_in_its_own_way():
    with pytest.raises(RotorbalError) as caught, place("run 2"):
        raise RotorbalError(DspMessage("Set {tacho}."))
    said = refusal(caught.value)
    assert (said, for_page(said)) == ("run 2: Set --tacho.", "run 2: Set “Tacho input”.")
    assert (caught.value.places, caught.value.problem) == (("run 2",), "Set --tacho.")


def test_a_stored_warning_still_knows_its_settings(tmp_path):
    rotorbal.new_job(path := tmp_path / "job.toml", ["left", "right"], ["A", "B"])
    job = rotorbal.measure_run(path, "sim:fan", rotorbal.Setup(time_limit_s=1), realtime=True)
    (warning,) = job.runs[0].warnings
    assert "--time-limit" in warning.message
    assert "“Longest wait”" in for_page(rotorbal.load_job(path).runs[0].warnings[0].message)


def test_no_library_names_an_option():
    texts = (n.value for n in trees("balance", "daq", "dsp", "sims") if isinstance(n, ast.Constant))
    option = re.compile("|".join(OPTION_OF.values()))
    assert [text for text in texts if option.search(str(text))] == []


def test_every_field_of_a_template_is_a_value_or_a_known_setting():
    calls = [
        node
        for node in trees("daq", "dsp", "rotorbal")
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Message"
    ]
    literal = [call for call in calls if isinstance(call.args[0], ast.Constant)]
    assert len(literal) > 30
    for call in literal:
        given_values = {keyword.arg for keyword in call.keywords}
        if None not in given_values:
            fields = settings_in(Message(call.args[0].value))
            assert fields - given_values - {"tacho_level", "tacho_edge"} <= OPTION_OF.keys(), fields
