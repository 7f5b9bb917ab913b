"""Why a run gives no formula, in the user's terms."""

from __future__ import annotations

from ..._errors import InputError
from ..refusals import (
    COMPILED_ROUTINE,
    KNOWN_FORMS,
    NOT_COPIED,
    PLAIN_NUMBER,
    TEXT,
    Nonlinear,
    NotANumber,
    Objections,
    Untraceable,
)
from ..user_code.bytecode import is_call, is_raised_by_user, last_users_step
from ..user_code.places import is_copied, last_users_link, library_of, place_of
from ..user_code.watch import Catch, Watch

_DEBUGGER = "it starts a debugger, or recovers from calls that nest too deeply. Leave that out"


def first_objection(
    objections: Objections, watch: Watch, failure: BaseException | None
) -> BaseException | None:
    """A refusal is final, whatever the function did after it."""
    if objections.refusals:
        return objections.refusals[0]
    # Nothing is proved where the function raises, so the text of its own message can do no harm.
    if objections.texts and not (failure and is_raised_by_user(failure)):
        return Untraceable(next(iter(objections.texts.values())) + TEXT)
    return failure or (Untraceable(_DEBUGGER) if watch.was_interrupted else None)


def doubtful_catches(objections: Objections) -> list[Catch]:
    """The exceptions of a run that ended well, but for those which numbers are known to raise too."""
    return [
        catch
        for error, catch in objections.exceptions
        if isinstance(error, NotANumber)
        or not (
            isinstance(error, Untraceable | Nonlinear) or is_raised_by_user(error) or _is_past_a_table(error)
        )
    ]


def may_need_room(failure: BaseException | None) -> bool:
    """Whether it may have come from storing a symbol in an array of floats."""
    return failure is not None and getattr(failure, "problem", PLAIN_NUMBER) == PLAIN_NUMBER


def explained(error: BaseException) -> InputError:
    """The refusal, with the line of the user's code that led to it."""
    place = place_of(error)
    if isinstance(error, Untraceable | Nonlinear):
        return type(error)(place + (_where_no_symbol_fits(error) if may_need_room(error) else error.problem))
    if isinstance(error, NotANumber) or _is_past_a_table(error):
        return Untraceable(f"{place}{error}. Extend it, or shorten the span")
    is_store = "read-only" in str(error) or ("Cannot cast" in str(error) and "output" in str(error))
    remedy = PLAIN_NUMBER.capitalize() if is_store else KNOWN_FORMS
    return Untraceable(f"{place}it raises {type(error).__name__} ({str(error)[:160]}). {remedy}")


def _where_no_symbol_fits(error: BaseException) -> str:
    if library := library_of(error):
        return f"it passes t or x to {library}, which takes plain numbers only. {KNOWN_FORMS}"
    link = last_users_link(error)
    if link and not is_copied(link.tb_frame):
        return NOT_COPIED
    step = last_users_step(error)
    return COMPILED_ROUTINE if step and is_call(step) else PLAIN_NUMBER


def _is_past_a_table(error: BaseException) -> bool:
    return any(isinstance(part, str) and "past its end" in part for part in error.args)
