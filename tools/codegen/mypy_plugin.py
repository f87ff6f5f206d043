"""A mypy plugin that gives the calls in `interrow.compiled` the types of the code they call.

`over_rows(function, ...)` takes an array for each of the function's parameters, and `Records[Kind]`
has the fields of the class `Kind`. Python's annotations can say neither. So the plugin writes a
signature for each such call from the core's own annotations, and mypy checks the call against it.
"""

from collections.abc import Callable
from difflib import get_close_matches
from functools import partial

from mypy.errorcodes import ATTR_DEFINED
from mypy.nodes import ARG_NAMED, ARG_POS, CallExpr, Expression, TypeAlias, TypeInfo, Var
from mypy.plugin import FunctionSigContext, MethodSigContext, Plugin
from mypy.typeops import try_getting_str_literals
from mypy.types import (
    AnyType,
    CallableType,
    FunctionLike,
    Instance,
    TupleType,
    Type,
    TypeOfAny,
    UnionType,
    get_proper_type,
)

_COMPILED = "interrow.compiled"
_RECORD, _COLUMNS, _ARRAY = f"{_COMPILED}.Record", f"{_COMPILED}.Columns", "numpy.ndarray"
_ANY = AnyType(TypeOfAny.special_form)
# For each type of number, these are the alias of what may be passed, and NumPy's type of a result.
_NUMBERS = {
    "builtins.float": ("FloatsLike", "numpy.float64"),
    "builtins.int": ("IntegersLike", "numpy.int64"),
    "builtins.bool": ("IntegersLike", "numpy.int64"),
}

_Context = FunctionSigContext | MethodSigContext


def _instance(kind: Type | None, *names: str) -> Instance | None:
    """Return a type if it is an instance of one of the named classes, or of any without names."""
    kind = get_proper_type(kind)
    if isinstance(kind, Instance) and (not names or kind.type.fullname in names):
        return kind
    return None


def _record_class(container: Type) -> Instance | None:
    """Return the `Kind` of `Records[Kind]`, `Record[Kind]` or `Columns[Kind]`."""
    if (array := _instance(container, _ARRAY)) and (dtype := _instance(array.args[1])):
        container = dtype.args[0]
    holder = _instance(container, _RECORD, _COLUMNS)
    return _instance(holder.args[0]) if holder else None


def _type_of_field(context: _Context, record: Instance, name: str, where: Expression) -> Type:
    """Return the type of a record's field, and report an error if there is no such field."""
    fields = {
        field: symbol.node.type
        for field, symbol in record.type.names.items()
        if isinstance(symbol.node, Var)
    }
    if name not in fields:
        hint = "".join(f'; maybe "{near}"?' for near in get_close_matches(name, fields, 1))
        message = f'The record "{record.type.name}" has no field "{name}"{hint}'
        context.api.fail(message, where, code=ATTR_DEFINED)
    return fields.get(name) or _ANY


class CompiledPlugin(Plugin):
    """Replaces the loose signatures in `interrow.compiled`, and those of indexing a record."""

    def get_function_signature_hook(
        self, fullname: str
    ) -> Callable[[FunctionSigContext], FunctionLike] | None:
        if fullname in (f"{_COMPILED}.over_rows", f"{_COMPILED}.across_rows"):
            return partial(self._calling, takes_columns=fullname.endswith("across_rows"))
        if fullname in (f"{_COMPILED}.records", f"{_COMPILED}.columns"):
            return self._creating
        return None

    def get_method_signature_hook(
        self, fullname: str
    ) -> Callable[[MethodSigContext], FunctionLike] | None:
        owner, _, method = fullname.rpartition(".")
        if owner in (_ARRAY, _RECORD, _COLUMNS):
            return {"__getitem__": self._reading, "__setitem__": self._writing}.get(method)
        return None

    def _named(self, fullname: str, *arguments: Type) -> Type:
        """Return the type that a class or an alias stands for."""
        symbol = self.lookup_fully_qualified(fullname)
        assert symbol and isinstance(symbol.node, TypeInfo | TypeAlias), fullname
        if isinstance(symbol.node, TypeAlias):
            return symbol.node.target
        return Instance(symbol.node, arguments)

    def _array_of(self, element: Type, shape: Type = _ANY) -> Type:
        if shape is _ANY:
            shape = self._named("builtins.tuple", _ANY)
        return self._named(_ARRAY, shape, self._named("numpy.dtype", element))

    def _accepted_for(self, kind: Type, takes_columns: bool = False) -> Type:
        """Return what may be passed for a parameter or a field of this type."""
        instance = _instance(kind)
        if not instance or instance.type.fullname == "builtins.list":
            return _ANY
        if instance.type.fullname in _NUMBERS:
            return self._named(f"{_COMPILED}.{_NUMBERS[instance.type.fullname][0]}")
        record = self._named(_RECORD, instance)
        others = [self._named(_COLUMNS, instance)] if takes_columns else []
        return UnionType([self._array_of(record), record, *others])

    def _calling(self, context: FunctionSigContext, takes_columns: bool) -> FunctionLike:
        """Write the signature of `over_rows` or `across_rows` for the function that is passed."""
        loose = context.default_signature
        if len(context.args[0]) != 1:
            return loose
        function = get_proper_type(context.api.get_expression_type(context.args[0][0]))
        if not isinstance(function, CallableType) or function.is_ellipsis_args:
            return loose
        parameters = [self._accepted_for(kind, takes_columns) for kind in function.arg_types]
        for position, argument in enumerate(context.args[1][: len(parameters)]):
            # `across_rows` also takes a plain dictionary of columns, whose kind is not known.
            given = context.api.get_expression_type(argument)
            if takes_columns and _instance(given, "builtins.dict"):
                parameters[position] = given
        result = _instance(function.ret_type, *_NUMBERS)
        element = self._named(_NUMBERS[result.type.fullname][1]) if result else _ANY
        return loose.copy_modified(
            arg_types=[loose.arg_types[0], *parameters],
            arg_kinds=[ARG_POS] * (1 + len(parameters)),
            arg_names=[None] * (1 + len(parameters)),
            ret_type=self._array_of(element),
        )

    def _creating(self, context: FunctionSigContext) -> FunctionLike:
        """Write the signature of `records` or `columns`, with a keyword for each field given."""
        loose, call = context.default_signature, context.context
        if len(context.args[0]) != 1 or not isinstance(call, CallExpr):
            return loose
        constructor = get_proper_type(context.api.get_expression_type(context.args[0][0]))
        if not isinstance(constructor, CallableType) or not constructor.is_type_obj():
            return loose
        record = Instance(constructor.type_object(), [])
        fields = {
            name: self._accepted_for(_type_of_field(context, record, name, value))
            for name, value in zip(call.arg_names, call.args, strict=True)
            if name and name not in loose.arg_names[:-1]
        }
        return loose.copy_modified(
            arg_types=[*loose.arg_types[:-1], *fields.values(), loose.arg_types[-1]],
            arg_kinds=[*loose.arg_kinds[:-1], *[ARG_NAMED] * len(fields), loose.arg_kinds[-1]],
            arg_names=[*loose.arg_names[:-1], *fields, loose.arg_names[-1]],
        )

    def _indexed_field(self, context: MethodSigContext) -> Type | None:
        """Return the type of the field that `record["name"]` names, or None for another index."""
        record = _record_class(context.type)
        if not record or not context.args[0]:
            return None
        index = context.args[0][0]
        names = try_getting_str_literals(index, context.api.get_expression_type(index)) or []
        kinds = [_type_of_field(context, record, name, index) for name in names]
        return kinds[0] if len(kinds) == 1 else None

    def _reading(self, context: MethodSigContext) -> FunctionLike:
        """Write the signature of indexing records, so that nested ones keep their kind."""
        loose = context.default_signature
        if field := self._indexed_field(context):
            result = self._value_of_field(context.type, field)
        elif (record := _record_class(context.type)) and (array := _instance(context.type, _ARRAY)):
            index = context.api.get_expression_type(context.args[0][0])
            if _instance(index, "builtins.str"):
                return loose
            has_list_axis = isinstance(get_proper_type(array.args[0]), TupleType)
            result = self._named(_RECORD, record)
            if has_list_axis or not _instance(index, "builtins.int"):
                result = self._array_of(result)
        else:
            return loose
        return loose.copy_modified(arg_types=[_ANY], ret_type=result, variables=[])

    def _value_of_field(self, container: Type, field: Type) -> Type:
        is_array = _instance(container, _ARRAY) is not None
        elements = _instance(field, "builtins.list")
        kind = _instance(elements.args[0] if elements else field)
        if not kind or kind.type.fullname in _NUMBERS:
            return self._array_of(_ANY) if is_array else _ANY
        record = self._named(_RECORD, kind)
        if elements and is_array:  # One axis is for the rows, and another is for the list.
            pair = self._named("builtins.tuple", _ANY)
            assert isinstance(pair, Instance)
            return self._array_of(record, TupleType([_ANY, _ANY], pair))
        return record if _instance(container, _RECORD) and not elements else self._array_of(record)

    def _writing(self, context: MethodSigContext) -> FunctionLike:
        """Write the signature of assigning to a field."""
        if field := self._indexed_field(context):
            types = [_ANY, self._accepted_for(field)]
            return context.default_signature.copy_modified(arg_types=types, variables=[])
        return context.default_signature


def plugin(version: str) -> type[Plugin]:
    """Return the plugin's class. This is the function by which mypy loads it."""
    return CompiledPlugin
