"""The few changes to moto that a subclass cannot make. They hold for the whole process."""

import functools
from typing import Any

from moto.core.common_models import BaseModel
from moto.dynamodb.comparisons import ConditionExpressionParser
from moto.dynamodb.models.dynamo_type import LimitedSizeDict
from moto.dynamodb.parsing import ast_nodes, expressions
from moto.dynamodb.parsing.reserved_keywords import ReservedKeywords
from moto.s3 import notifications


def _untracked(cls: type, *args: Any, **kwargs: Any) -> object:
    return object.__new__(cls)


def _copy_tree(node: Any, memo: object = None, parent: Any = None) -> Any:
    twin = object.__new__(type(node))
    twin.__dict__.update(node.__dict__)
    twin.parent = parent
    if node.children is not None:
        twin.children = [
            _copy_tree(child, parent=twin) if hasattr(child, "children") else child
            for child in node.children
        ]
    return twin


def _replace(owner: Any, name: str, replacement: object) -> None:
    setattr(owner, name, replacement)


@functools.cache
def apply() -> None:
    # For its dashboard, moto keeps every item, message and object that it ever made.
    _replace(BaseModel, "__new__", staticmethod(_untracked))

    # It measures the whole item again for each attribute. The table measures once, on commit.
    _replace(LimitedSizeDict, "__setitem__", dict.__setitem__)

    # A bucket's test event goes to moto's global queues, which are slow to make and never read.
    _replace(notifications, "send_test_event", lambda *args, **kwargs: None)

    # It looks for each name of an expression in a list of several hundred words.
    _replace(ReservedKeywords, "KEYWORDS", frozenset(ReservedKeywords.get_reserved_keywords()))

    # It parses each expression two or three times a call. Sharing a parsed update is safe,
    # because moto copies the tree before it fills in values.
    parser: Any = vars(expressions)["UpdateExpressionParser"]
    _replace(parser, "make", staticmethod(functools.lru_cache(1024)(parser.make)))
    _replace(vars(ast_nodes)["Node"], "__deepcopy__", _copy_tree)

    lex = ConditionExpressionParser._lex_condition_expression

    @functools.lru_cache(1024)
    def tokens(expression: str) -> Any:
        return lex(ConditionExpressionParser(expression, None, None))

    _replace(
        ConditionExpressionParser,
        "_lex_condition_expression",
        lambda self: tokens(self.condition_expression).copy(),
    )
