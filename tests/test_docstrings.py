"""Each public function says what it takes, and its example runs."""

import doctest
import inspect

import numpy as np
import pytest

import suspension_monitor as sm

# A user is handed these, and never makes one.
RECEIVED = {"Action", "InputError", "Result", "Status", "Verdict"}
PUBLIC = {
    name: getattr(module, name)
    for module in (sm, sm.roads, sm.figures)
    for name in module.__all__
    if name not in RECEIVED and callable(getattr(module, name))
}
PUBLIC |= {
    each.__qualname__: each
    for each in (sm.Guard.step, sm.Guard.filter, sm.Monitor.check, sm.Supervisor.update)
}


@pytest.mark.parametrize("name", PUBLIC)
def test_it_names_its_arguments_and_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = PUBLIC[name]
    text = inspect.getdoc(public)
    arguments = text.partition("Args:")[2].partition("Example:")[0]
    if not hasattr(public, "model_fields"):
        assert [
            each for each in inspect.signature(public).parameters if each not in f"self {arguments}"
        ] == []
    example = doctest.DocTestParser().get_doctest(text, {"sm": sm, "np": np}, name, None, None)
    assert arguments and example.examples
    assert not doctest.DocTestRunner().run(example).failed
