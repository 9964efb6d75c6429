"""Shrinks the firmware's source before it is compiled, without changing what it does.

On a stock image every name costs heap. MicroPython folds a `const()` only inside its own module
and compiles `if TYPE_CHECKING:` like any branch, so both are finished here.
"""

import ast
from collections.abc import Mapping

_COMPILER_NAMES = "precord_shared.compat"  # MicroPython's compiler knows these by their spelling

Constants = Mapping[str, int]


def _literal(node: ast.expr) -> int | None:
    match node:
        case ast.Call(ast.Name("const"), [ast.Constant(int(value))]):
            return value
    return None


def _definitions(statement: ast.stmt) -> dict[str, int]:
    """What a statement like `A = const(1)` or `A, B = const(1), const(2)` defines."""
    match statement:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            pass
        case ast.Assign([target], value):
            targets, values = [target], [value]
        case _:
            return {}
    found = {
        target.id: number
        for target, number in zip(targets, map(_literal, values), strict=False)
        if isinstance(target, ast.Name) and number is not None
    }
    return found if len(found) == len(targets) else {}


def _only_for_checkers(statement: ast.stmt) -> bool:
    match statement:
        case ast.If(ast.Name("TYPE_CHECKING")) | ast.Assign([ast.Name("TYPE_CHECKING")]):
            return True
        case ast.ImportFrom(module):
            return module == _COMPILER_NAMES
    return False


class _Folder(ast.NodeTransformer):
    def __init__(self, own: Constants, everyones: Mapping[str, Constants]) -> None:
        self._everyones = everyones
        self._values = dict(own)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        kept = []
        for alias in node.names:
            local, there = alias.asname or alias.name, self._everyones.get(str(node.module), {})
            for name, value in self._everyones.get(f"{node.module}.{alias.name}", {}).items():
                self._values[f"{local}.{name}"] = value
            if alias.name in there:
                self._values[local] = there[alias.name]
            else:
                kept.append(alias)
        node.names = kept
        return node if kept else None

    def _fold(self, node: ast.Name | ast.Attribute) -> ast.AST:
        value = self._values.get(ast.unparse(node))
        return self.generic_visit(node) if value is None else ast.Constant(value)

    visit_Name = visit_Attribute = _fold


def _drop_unused_imports(tree: ast.Module, everyones: Mapping[str, Constants]) -> None:
    """A module that was imported only for its constants need not be loaded at all."""
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    for node in list(tree.body):
        if isinstance(node, ast.ImportFrom):
            node.names = [
                alias
                for alias in node.names
                if f"{node.module}.{alias.name}" not in everyones
                or (alias.asname or alias.name) in used
            ]
            if not node.names:
                tree.body.remove(node)


def fold(sources: Mapping[str, str]) -> dict[str, str]:
    """Each module's source, by its dotted name, with constants put in and typing taken out."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    everyones = {
        name: {key: value for node in tree.body for key, value in _definitions(node).items()}
        for name, tree in trees.items()
    }
    folded = {}
    for name, tree in trees.items():
        tree.body = [n for n in tree.body if not (_definitions(n) or _only_for_checkers(n))]
        _Folder(everyones[name], everyones).visit(tree)
        _drop_unused_imports(tree, everyones)
        folded[name] = ast.unparse(tree)
    return folded
