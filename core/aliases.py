"""A second name for an attribute, so that a better name can be added and the old one kept."""

import inspect
from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)


def alias(name: str, *, of: str) -> Callable[[_Class], _Class]:
    """A class decorator: `name` reads the attribute `of`, and stands for it as a keyword too.

    Given both keywords, `name` wins. That is what `dataclasses.replace` needs, as it always passes
    the field's present value.
    """

    def decorate(cls: Any) -> Any:
        setattr(cls, name, property(attrgetter(of), doc=f"Another name for `{of}`."))
        init, signature = cls.__init__, inspect.signature(cls.__init__)
        if of not in signature.parameters:
            return cls

        @wraps(init)
        def init_with_alias(*arguments: Any, **keywords: Any) -> None:
            if name in keywords:
                keywords[of] = keywords.pop(name)
            init(*arguments, **keywords)

        keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        cls.__init__ = init_with_alias
        cls.__init__.__signature__ = signature.replace(
            parameters=[*signature.parameters.values(), keyword]
        )
        return cls

    return decorate
