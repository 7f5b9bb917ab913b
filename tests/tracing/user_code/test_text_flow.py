"""Text counts as handed to a call only if nothing else can read it."""

import sys

import pytest

from suspension_monitor.tracing.user_code.text_flow import call_site, receiving_call


def reaches_sink(body):
    expected = []
    called = []

    class Number:
        def __repr__(self):
            expected.append(receiving_call([sys._getframe(1), sys._getframe(2)]))
            return "1"

        def __format__(self, specification):
            expected.append(receiving_call([sys._getframe(1), sys._getframe(2)]))
            return "1"

    space = {"sink": lambda *given, **named: called.append(call_site(sys._getframe(1)))}
    exec(f"def shown(t): return f'{{t}}'\ndef run(t, on=True, word='a'): {body}", space)
    space["run"](Number())
    return bool(expected) and set(expected) <= set(called)


@pytest.mark.parametrize(
    "body",
    [
        "sink(f'{t:.1f}')",
        "sink('t', f'{t!r} s {word.upper()}', len(word), end='')",
        "sink('%s %s' % (t, on) + word, 1 if on else 2)",
        "sink(str(t) if on else word, on and word)",
        "sink('{}'.format(t), [shown(t)])",
        "text = f'{t}'; sink(word, text)",
    ],
)
def test_text_that_is_only_joined_reaches_its_call(body):
    assert reaches_sink(body)


@pytest.mark.parametrize(
    "body",
    [
        "sink(f'{t}' == '1')",
        "sink(f'{t}'.startswith('1'))",
        "sink(len(f'{t}'))",
        "sink({'1': 2}[f'{t}'])",
        "sink(f'{t}'[0])",
        "sink(f'{t}' and word)",
        "sink(1 if f'{t}' else 2)",
        "sink(word < f'{t}' < word)",
        "sink(text := f'{t}'); return text",
        "text = f'{t}'; sink(text); return text",
        "text = f'{t}'; sink(text); return locals()",
        "text = f'{t}'; sink(text); return lambda: text",
        "first, second = f'{t}', word; sink(second); return first",
        "sink([letter for letter in f'{t}'])",
        "sink(shown(t) in word)",
        "first, *rest = f'{t}'; sink(rest); return first",
    ],
)
def test_text_that_can_be_read_does_not(body):
    assert not reaches_sink(body)
