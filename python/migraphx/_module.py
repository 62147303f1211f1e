"""Modules and their instructions: how a program is built and inspected."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from . import _checks, _op, _shape
from ._argument import argument
from ._bridge import Proxy, call

__all__ = ["instruction_ref", "module"]


class instruction_ref(Proxy):
    """One instruction of a module. References to the same instruction are equal."""

    def shape(self) -> _shape.shape:
        """The shape of its result."""
        result: _shape.shape = call("shapeOf", self)
        return result

    def op(self) -> _op.op:
        """The operator that it applies."""
        result: _op.op = call("opOf", self)
        return result

    def name(self) -> str:
        """Its operator's name, or `@param`, `@literal` or `@return`."""
        return str(call("nameOf", self))

    def inputs(self) -> list[instruction_ref]:
        """The instructions that it uses."""
        return list(call("inputsOf", self))

    def outputs(self) -> list[instruction_ref]:
        """The instructions that use it."""
        return list(call("outputsOf", self))

    def get_literal(self) -> argument:
        """A copy of a literal's data."""
        result: argument = call("literalOf", self)
        return result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, instruction_ref) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, int]:
        return self._handle.channel, self._handle.number


class module(Proxy):
    """A list of instructions. Get one from `program.get_main_module` or `program.create_module`."""

    def name(self) -> str:
        """The module's name."""
        return str(call("nameOf", self))

    def add_parameter(self, name: str, shape: _shape.shape) -> instruction_ref:
        """Adds an input, at the front of the module."""
        _checks.instance("name", name, str)
        return self._add("addParameter", name, _checks.instance("shape", shape, _shape.shape))

    def add_literal(self, data: Any) -> instruction_ref:
        """Adds a copy of an argument or an array as a constant, at the front of the module."""
        return self._add("addLiteral", argument(data))

    def add_instruction(
        self, op: _op.op, args: Sequence[instruction_ref], mod_args: Sequence[module] = ()
    ) -> instruction_ref:
        """Appends an instruction. It raises at once if the inputs do not suit the operator."""
        _checks.instance("op", op, _op.op)
        return self._add("addInstruction", op, *_operands(args, mod_args))

    def add_return(self, args: Sequence[instruction_ref]) -> instruction_ref:
        """Says what the module's results are. Without it, the result is the last instruction."""
        return self._add("addReturn", _checks.list_of("args", args, instruction_ref))

    def replace_return(self, args: Sequence[instruction_ref]) -> instruction_ref:
        """Changes the module's results, or sets them."""
        return self._add("replaceReturn", _checks.list_of("args", args, instruction_ref))

    def add_macro(
        self, macro: _op.macro, args: Sequence[instruction_ref], mod_args: Sequence[module] = ()
    ) -> list[instruction_ref]:
        """Appends a macro's instructions, and returns its results."""
        plain = _checks.instance("macro", macro, _op.macro)._plain()
        return list(call("addMacro", self, plain, *_operands(args, mod_args)))

    def insert_macro(
        self,
        ins: instruction_ref,
        macro: _op.macro,
        args: Sequence[instruction_ref],
        mod_args: Sequence[module] = (),
    ) -> list[instruction_ref]:
        """As `add_macro`, ahead of `ins`."""
        _checks.instance("ins", ins, instruction_ref)
        plain = _checks.instance("macro", macro, _op.macro)._plain()
        return list(call("insertMacro", self, ins, plain, *_operands(args, mod_args)))

    def print(self) -> None:
        """Prints the module's instructions."""
        _checks.print_text(repr(self))

    def __iter__(self) -> Iterator[instruction_ref]:
        return iter(list(call("instructions", self)))

    def __repr__(self) -> str:
        return str(call("text", self))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, module) and repr(self) == repr(other)

    def _add(self, method: str, *args: object) -> instruction_ref:
        added: instruction_ref = call(method, self, *args)
        return added


def _operands(args: object, mod_args: object) -> tuple[list[instruction_ref], list[module]]:
    inputs = _checks.list_of("args", args, instruction_ref)
    return inputs, _checks.list_of("mod_args", mod_args, module)
