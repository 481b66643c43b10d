"""A patch to numba: kernels pass a named tuple of arrays by its address.

Left alone, numba spreads such a tuple into seven arguments for each array, at every call, and
spells out every record's fields in each function's name. Much of a compile then goes on those.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, models, register_model, unbox


class TablesType(types.Type):  # type: ignore[misc]
    def __init__(self, tables: Any) -> None:
        self.tables = tables
        digest = hashlib.sha256(repr((tables.fields, tables.name)).encode()).hexdigest()
        super().__init__(f"{tables.instance_class.__name__}_{digest[:12]}")


def by_address(kind: Any) -> Any:
    """The type that kernels get for an argument of this type."""
    named = isinstance(kind, types.BaseNamedTuple)
    return TablesType(kind) if named and all(isinstance(one, types.Array) for one in kind) else kind


@register_model(TablesType)
class _Address(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: TablesType) -> None:
        super().__init__(manager, kind, manager.lookup(kind.tables).get_value_type().as_pointer())


@infer_getattr
class _TableNames(AttributeTemplate):  # type: ignore[misc]
    key = TablesType

    def generic_resolve(self, kind: TablesType, name: str) -> Any:
        fields = kind.tables.fields
        return kind.tables[fields.index(name)] if name in fields else None


@unbox(TablesType)  # type: ignore[untyped-decorator]
def _put_on_the_stack(kind: TablesType, tables: Any, boxer: Any) -> Any:
    native = boxer.unbox(kind.tables, tables)
    address = cgutils.alloca_once_value(boxer.builder, native.value)
    # Hiding where the address came from keeps the loads below from moving ahead of this store.
    barrier = ir.FunctionType(address.type, [address.type])
    hidden = boxer.builder.asm(barrier, "", "=r,0,~{memory}", [address], True)
    return NativeValue(hidden, is_error=native.is_error, cleanup=native.cleanup)


@lower_getattr_generic(TablesType)  # type: ignore[untyped-decorator]
def _load_table(context: Any, builder: Any, kind: TablesType, address: Any, name: str) -> Any:
    """A table never moves during a call, so the optimiser may keep its place in a register."""
    index = kind.tables.fields.index(name)
    model = context.data_model_manager[kind.tables[index]]
    table = ir.Constant(model.get_value_type(), None)
    axes = range(kind.tables[index].ndim)
    parts = [("nitems",), ("itemsize",), ("data",)]
    for part, *axis in parts + [(part, axis) for part in ("shape", "strides") for axis in axes]:
        path = [model.get_field_position(part), *axis]
        value = builder.load(cgutils.gep_inbounds(builder, address, 0, index, *path))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        table = builder.insert_value(table, value, path)
    return table
