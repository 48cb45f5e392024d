"""A function's term, and the programs that are defined within it."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Mapping, Set
from types import FunctionType
from typing import Any, TypeAlias

from pe_dsl._forms.decorators.recursion import tie
from pe_dsl._forms.python.gradual import is_plain
from pe_dsl._kernel import rules, scope, types
from pe_dsl._kernel.terms import Program, Term, TermVariable
from pe_dsl._kernel.types import Arrow, Type
from pe_dsl._programs import program
from pe_dsl._programs.analysis.functions import Function
from pe_dsl._programs.checking.callees import Callee
from pe_dsl._programs.checking.forgotten_awaits import require_awaits
from pe_dsl._programs.checking.signatures import Signature, Variant, abstracted, binder_of, binding
from pe_dsl._programs.checking.static_names import Statics, is_static
from pe_dsl._programs.checking.values import exact_class
from pe_dsl._programs.lowering import core
from pe_dsl._programs.lowering.core import changed
from pe_dsl._programs.source.names import Names, parameters_of
from pe_dsl._programs.source.text import Untranslatable
from pe_dsl._programs.translation.control_flow import Translation
from pe_dsl._programs.translation.inner_uses import is_only_awaited, is_passed_on, may_recurse
from pe_dsl._programs.translation.unfinished_terms import VariableTerms

Closures: TypeAlias = Callable[[ast.AsyncFunctionDef, Function], Callable[[FunctionType], object]]
"""For an inner `async def`, gives the decorator that makes its function objects programs."""


def translate(statics: Statics, ty: Type, closures: Closures, inherited: VariableTerms) -> Term:
    """ΛX⃗. λp⃗. body, at the function's type."""
    function = statics.function

    def body(parameters: list[Term], result: Type) -> Term:
        tys = {name: it.type for name, it in zip(function.parameters, parameters, strict=True)}
        check_awaits(statics, tys, result)
        return Translation(statics, result, _InnerFunctions(statics, closures)).whole(
            parameters, inherited
        )

    return abstracted(ty, function.parameters, function.site(function.tree), body)


def check_awaits(statics: Statics, parameters: Mapping[str, Type], result: Type) -> None:
    classes = {name: cls for name, ty in parameters.items() if (cls := exact_class(ty)) is not None}
    awaiting = {name for name, ty in parameters.items() if _gives_a_computation(ty)}
    require_awaits(statics, classes, awaiting, is_plain(result) and not types.is_dynamic(result))


def _gives_a_computation(ty: Type) -> bool:
    return isinstance(ty, Arrow) and types.unbang(ty.codomain) is not None


def awaited_methods(function: Function) -> dict[int, Set[str]]:
    """By each parameter's place, the attributes that are called on it after an `await`."""
    found: dict[int, set[str]] = {}
    for node in function.variables.awaited:
        for call in ast.walk(node):
            match call:
                case ast.Call(ast.Attribute(ast.Name(name), method)) if name in function.parameters:
                    found.setdefault(function.parameters.index(name), set()).add(method)
    stored = function.names.stored_attributes
    return {place: methods for place, methods in found.items() if methods.isdisjoint(stored)}


def examined_parameters(function: Function) -> Set[int]:
    """The places of the parameters that Python code may look into, as in `f.__name__`.

    A program that is given for one of these is passed as the object that it is, not as a term.
    """
    awaited = {node for value in function.variables.awaited for node in ast.walk(value)}
    examined: list[ast.expr] = []
    for node in ast.walk(function.tree):
        if isinstance(node, ast.Attribute):
            examined.append(node.value)
        elif isinstance(node, ast.Call) and node.func not in awaited:
            examined += [] if is_static(function.around.stands_for(node.func)) else node.args
        if isinstance(node, ast.Call) and node.keywords:  # a term's parameters have no names
            examined.append(node.func)
    names = {node.id for node in examined if isinstance(node, ast.Name)}
    parts = enumerate(function.parameters)
    return {place for place, name in parts if name in names and _is_called(function, name)}


def shows_to_python(callee: Callee, place: int) -> bool:
    """Whether Python code may see an argument, as in `listeners.remove(f)`, here or further on."""
    pending = [(callee, place)]
    for author, its in pending:
        if (function := author.analysed()) is None:
            continue
        name = function.parameters[its]
        if its in author.examined or name in function.variables.seen:
            return True
        pending += [each for each in _passed_to(function, name) if each not in pending]
    return False


def _passed_to(function: Function, name: str) -> Iterator[tuple[Callee, int]]:
    """Each program that a variable is given to, with the place of the parameter that takes it."""
    for call in function.names.calls:
        if type(program := function.around.stands_for(call.func)) is Program:
            for value, place in program.author.receiving(call):
                if isinstance(value, ast.Name) and value.id == name:
                    yield program.author, place


def _is_called(function: Function, name: str) -> bool:
    return any(getattr(call.func, "id", None) == name for call in function.names.calls) or any(
        isinstance(node, ast.Attribute) and node.attr.startswith("__")
        for node in ast.walk(function.tree)
    )


def consulted_parameters(function: Function) -> list[int]:
    """The places of the parameters that a clause only looks through, if it may resume twice.

    The first resumption goes on with those very objects and may change them, so the clause must be
    given copies. A clause is a function whose last parameter is `resume`.
    """
    *others, last = function.parameters or [""]
    if last not in function.variables.repeated:
        return []
    nodes = [node for statement in function.tree.body for node in ast.walk(statement)]
    read = {part for node in nodes for part in _looked_through(function, node)}
    used = {node.id for node in nodes if isinstance(node, ast.Name) and node not in read}
    return [p for p, name in enumerate(others) if name in function.names.loads and name not in used]


def _looked_through(function: Function, node: ast.AST) -> list[ast.expr]:
    match node:
        case (
            ast.For(iter=value)
            | ast.comprehension(iter=value)
            | ast.Subscript(value, _, ast.Load())
        ):
            return [value]
        case ast.If(value) | ast.While(value) | ast.UnaryOp(ast.Not(), value):
            return [value]
        case ast.Call(ast.Name() as called, values):
            callee = function.around.stands_for(called)
            return values if any(callee is it for it in (enumerate, len, reversed, zip)) else []
        case ast.Call(ast.Attribute(value, "items" | "keys" | "values")):
            return [value]
    return []


def signature_of(tree: ast.AsyncFunctionDef, function: Function) -> Signature:
    """An inner function's signature, from annotations that Python has not evaluated yet."""
    around, arguments = function.around, tree.args
    written = [
        None if each in (arguments.vararg, arguments.kwarg) else each.annotation
        for each in parameters_of(arguments)
    ]
    written[:0] = [None] * len(function.given_cells)
    texts = [Any if each is None else ast.unparse(each) for each in [*written, tree.returns]]
    positional = [*arguments.posonlyargs, *arguments.args][::-1]
    pairs = [*zip(positional, arguments.defaults[::-1], strict=False)]
    pairs += zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)  # type: ignore[arg-type]
    defaults = {
        function.parameters.index(p.arg): d.value for p, d in pairs if type(d) is ast.Constant
    }
    return Signature(texts, around.names(), function.names.yields, False, defaults)


class _InnerFunctions:
    """Each `async def` inside a program becomes one of three things.

    One that is only called and awaited is a λ of the term if it can be, and else an object that
    calls a term of its own. Any other is CPython's own function, in a run that resumes once. The
    exception is one that may recurse, since a program's depth has no limit.
    """

    def __init__(self, statics: Statics, closures: Closures) -> None:
        self.statics = statics
        self.function = statics.function
        self.closures = closures

    def _others(self, tree: ast.AsyncFunctionDef) -> list[ast.expr]:
        """Its decorators, but for `program`."""
        return [each for each in tree.decorator_list if self.statics.peek(each)[0] is not program]

    def static(self, statement: core.Define, env: VariableTerms) -> Nested | None:
        tree, function = statement.function, self.function
        defaults = [*tree.args.defaults, *tree.args.kw_defaults]
        is_fixed = all(each is None or isinstance(each, ast.Constant) for each in defaults)
        is_private = tree.name in function.locals and tree.name not in function.variables.seen
        if not (is_fixed and is_private and is_only_awaited(function, tree.name)):
            return None
        has_options = any(defaults) or tree.args.vararg or tree.args.kwarg
        if has_options and is_passed_on(function, tree.name):  # a λ has neither defaults nor stars
            return None
        try:
            return None if self._others(tree) else Nested(tree, self.statics, self.closures, env)
        except Untranslatable:
            return None

    def made_later(self, statement: core.Define, provide: Callable[..., ast.expr]) -> ast.stmt:
        tree, function = statement.function, self.function
        others = self._others(tree)
        if function.style.resumes_once and len(others) == len(tree.decorator_list):
            is_compiled = not others and is_only_awaited(function, tree.name)
            if not (is_compiled or may_recurse(function, tree.name)):
                return tree
        return changed(tree, decorator_list=[*others, provide(self.closures(tree, function), tree)])


class Nested(Callee):
    """A program that is a λ within the term of another. Each variant of it is a λ of its own."""

    def __init__(
        self, tree: ast.AsyncFunctionDef, outer: Statics, closures: Closures, env: VariableTerms
    ) -> None:
        around = outer.function
        inherited = {
            name: name in around.cells for name in Names([tree]).loads if name in around.locals
        }
        function = Function(tree, around.around.within(tree.name), around.style, inherited)
        self.statics = Statics(function, outer.assume, outer.guards, outer.itself)
        self.closures = closures
        self.env = {**env, tree.name: self}
        self.captured = function.inherited.keys()
        self.name = tree.name
        self.parameters = function.parameters
        self.signature = signature_of(tree, function)
        self.methods = awaited_methods(function)
        self.consulted = consulted_parameters(function)
        self.examined = examined_parameters(function)
        defaults = tuple([ast.literal_eval(each) for each in tree.args.defaults])
        pairs = zip(tree.args.kwonlyargs, tree.args.kw_defaults, strict=True)
        named = {each.arg: ast.literal_eval(default) for each, default in pairs if default}
        self.bind = binding(binder_of(function.around.qualname, tree.args), defaults, named)
        self._terms: dict[Variant, Term] = {}
        self._unfinished: dict[Variant, TermVariable] = {}

    def term(self, variant: Variant = ()) -> Term:
        if variant in self._unfinished:
            return rules.use(self._unfinished[variant])
        if variant in self._terms:
            return self._terms[variant]
        function, ty = self.statics.function, self.signature.type(variant)
        itself = self._unfinished[variant] = TermVariable(
            self.name, function.site(function.tree), ty
        )
        try:
            inherited = {name: self.env[name] for name in function.inherited if name in self.env}
            term = translate(self.statics, ty, self.closures, inherited)
        finally:
            del self._unfinished[variant]
        if scope.contains(term._free, itself):
            term = tie(ty, rules.abstract(itself, term))
        if not self._unfinished:
            self._terms[variant] = term
        return term
