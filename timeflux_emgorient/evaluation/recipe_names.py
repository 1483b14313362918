"""What a recipe under test may be: a name, settings, or a scikit-learn class or its import path."""

import ast
import inspect
import pkgutil
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.parts import construct, registry_of
from timeflux_emgorient.recognition.recipes import RECIPES, find_recipe

_IMPORT_PATH = re.compile(r"(?P<path>[^\W\d]\w*(?:\.\w+)*[.:]\w+)(?P<call>\(.*\))?", re.DOTALL)
_EXAMPLE = "as in sklearn.svm.SVC, or with plain values, as in 'sklearn.svm.SVC(C=10)'"


def methods_of(recipes: Iterable[Any] | Mapping[str, Any] | str, base: Method) -> dict[str, Method]:
    """By the name that each has in the tables. The settings of ``base`` apply to all."""
    if not isinstance(recipes, Mapping):
        listed = [recipes] if isinstance(recipes, str) else recipes
        recipes = {" ".join(str(it).split()): it for it in listed}
    if not recipes:
        raise EmgOrientError("There is no recipe to score. Name one, such as 'default'.")
    return {str(name): _method(recipe, base) for name, recipe in recipes.items()}


def _method(recipe: Any, base: Method) -> Method:
    if isinstance(recipe, str) and recipe not in RECIPES and _IMPORT_PATH.fullmatch(recipe):
        recipe = imported(recipe)
    if isinstance(recipe, str):
        name, own = recipe, {}
    elif isinstance(recipe, Mapping):
        own = dict(recipe)
        name = own.pop("recipe", "default")
    else:
        from sklearn.base import BaseEstimator, is_regressor

        if not hasattr(recipe, "fit"):
            raise EmgOrientError(
                f"{recipe!r} is not a recipe. Give a name, a dict of settings, or a scikit-learn "
                "classifier or regressor."
            )
        recipe = construct(recipe, recipe.__name__, {}) if inspect.isclass(recipe) else recipe
        regressor = isinstance(recipe, BaseEstimator) and is_regressor(recipe)
        name, own = "default", {"regressor" if regressor else "classifier": recipe}
    settings = {**base.settings, **own}
    for sort in ("classifier", "regressor"):
        kind, registry = settings.get(sort), registry_of(sort)
        if isinstance(kind, str) and kind not in registry.kinds and _IMPORT_PATH.fullmatch(kind):
            settings[sort] = imported(kind)
    chosen = find_recipe(name).with_settings(settings)
    for sort in settings.keys() & {"classifier", "regressor"}:  # Before any other recipe's work.
        registry_of(sort).find(getattr(chosen, sort).get("kind"))
    return replace(base, recipe=name, settings=settings)


def imported(text: str) -> Any:
    """The estimator that ``sklearn.svm.SVC`` or ``sklearn.svm.SVC(C=10)`` stands for."""
    found = _IMPORT_PATH.fullmatch(text)
    path, arguments = (found["path"], found["call"] or "()") if found else (text, "()")
    try:
        call = ast.parse(f"estimator{arguments}", mode="eval").body
        if not isinstance(call, ast.Call) or call.args or not isinstance(call.func, ast.Name):
            raise ValueError(arguments)
        parameters = {str(it.arg): ast.literal_eval(it.value) for it in call.keywords}
    except (SyntaxError, ValueError, TypeError) as error:
        raise EmgOrientError(f"Cannot read {text}. Name a class, {_EXAMPLE}.") from error
    try:
        kind = pkgutil.resolve_name(path)
    except Exception as error:  # Importing someone else's module may raise anything.
        raise EmgOrientError(f"Cannot import {path}: {error}. Name a class, {_EXAMPLE}.") from error
    if not (inspect.isclass(kind) and hasattr(kind, "fit")):
        raise EmgOrientError(f"{path} is not a scikit-learn class. Name one, {_EXAMPLE}.")
    return construct(kind, f"class {path}", parameters)
