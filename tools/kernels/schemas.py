"""Operators' signatures, as the runtime knows them."""

from typing import TypeAlias

from onnxruntime.capi._pybind_state import get_all_operator_schema, schemadef

from .lists import DOMAINS, TYPES, known_types, qualified

Schema: TypeAlias = schemadef.OpSchema


def all_schemas() -> list[Schema]:
    schemas = [schema for schema in get_all_operator_schema() if schema.domain in DOMAINS]
    return sorted(schemas, key=lambda schema: (schema.domain, schema.name, schema.since_version))


def allowed_types(schema: Schema) -> dict[str, list[str]]:
    return {each.type_param_str: known_types(each.allowed_type_strs) for each in schema.type_constraints}


def signature(schema: Schema) -> dict:
    outputs = [TYPES.get(each.typeStr, each.typeStr) for each in schema.outputs]
    fixed = {
        each.type_param_str: TYPES[each.allowed_type_strs[0]]
        for each in schema.type_constraints
        if each.type_param_str in outputs and len(each.allowed_type_strs) == 1 and each.allowed_type_strs[0] in TYPES
    }
    inputs = [TYPES.get(each.typeStr, each.typeStr) for each in schema.inputs]
    return {"since": schema.since_version, "inputs": inputs, "outputs": outputs} | ({"fixed": fixed} if fixed else {})


def signatures() -> dict[str, list[dict]]:
    operators: dict[str, list[dict]] = {}
    for schema in all_schemas():
        operators.setdefault(qualified(schema.domain, schema.name), []).append(signature(schema))
    return operators
