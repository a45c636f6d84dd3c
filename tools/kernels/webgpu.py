"""WebGPU's kernels, found by offering the npm package's library a one-node model of each operator, version and type."""

import base64
import json
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from onnx import TensorProto, helper

from .lists import TYPES, Kernel
from .schemas import Schema, all_schemas, allowed_types

NUMBERS = {name: getattr(TensorProto, onnx_name[len("tensor(") : -1].upper()) for onnx_name, name in TYPES.items()}
# The last two are for a node that the CPU lacks as well, or would run in float32.
NO_KERNEL = re.compile(
    "fallback to CPU EP has been explicitly disabled|Could not find an implementation|"
    "Provider type for .* is not set|InsertedPrecisionFreeCast"
)
# A kernel was found, and disliked the made-up attributes.
KERNEL_REFUSED = re.compile(r"Exception during initialization.*(webgpu|providers/cpu|contrib_ops/cpu)/", re.DOTALL)
# The runtime gives WebGPU no node of a model that is older.
OLDEST_OPSET = 7
# These need a graph or a value as an attribute. A document holds no graphs, and a constant needs no kernel.
LEFT_OUT = {"Constant", "If", "Loop", "Scan"}
# Required attributes get a value by their kind, unless only some will do.
BY_KIND = {"INT": 1, "INTS": [1, 1], "FLOAT": 1.0, "FLOATS": [1.0, 1.0], "STRING": "a", "STRINGS": ["a"]}
BY_NAME = {"equation": "ij->ji", "direction": "LEFT"}


def model_of(schema: Schema, types: dict[str, str]) -> bytes:
    """`types` has one for each constraint. The inputs are those that are required, and have no shape."""
    inputs = [
        helper.make_tensor_value_info(f"x{i}", NUMBERS[types.get(each.typeStr) or TYPES[each.typeStr]], None)
        for i, each in enumerate(schema.inputs[: max(schema.min_input, 1)])
    ]
    outputs = [helper.make_empty_tensor_value_info(f"y{i}") for i in range(max(schema.min_output, 1))]
    required = {name: each.type.name for name, each in schema.attributes.items() if each.required}
    attributes = {name: BY_NAME.get(name, BY_KIND.get(kind)) for name, kind in required.items()}
    if schema.name == "Cast":
        attributes["to"] = NUMBERS[types["T2"]]
    if schema.name == "Split" and "num_outputs" in schema.attributes:
        attributes["num_outputs"] = 1
    names = [[value.name for value in values] for values in (inputs, outputs)]
    node = helper.make_node(schema.name, *names, domain=schema.domain, **attributes)
    versions = {schema.domain: schema.since_version}
    versions[""] = max(versions.get("", 17), OLDEST_OPSET)
    opsets = [helper.make_opsetid(*pair) for pair in versions.items()]
    graph = helper.make_graph([node], "one", inputs, outputs)
    return helper.make_model(graph, opset_imports=opsets, ir_version=8).SerializeToString()


def choices_of(schema: Schema) -> dict[str, list[str]] | None:
    """The types to try for each constraint. None if an input can have none of them."""
    allowed = allowed_types(schema)
    used = [each.typeStr for each in schema.inputs[: max(schema.min_input, 1)]]
    if schema.name == "Cast":
        used.append("T2")
    choices = {name: allowed.get(name, []) for name in used if name not in TYPES}
    return choices if all(choices.values()) else None


class Prober:
    def __init__(self) -> None:
        self.start()
        # Why no valid model could be made, for each operator and version.
        self.untried: dict[str, str] = {}

    def start(self) -> None:
        command = ["deno", "run", "-A", str(Path(__file__).with_name("place.ts"))]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def place(self, model: bytes) -> dict:
        assert self.process.stdin and self.process.stdout
        print(base64.b64encode(model).decode(), file=self.process.stdin, flush=True)
        if answer := self.process.stdout.readline():
            return json.loads(answer)
        self.start()
        return {"error": "the runtime crashed"}

    def has_kernel(self, schema: Schema, types: dict[str, str]) -> bool:
        placement = self.place(model_of(schema, types))
        if "operators" in placement:
            return schema.name in placement["operators"]
        if KERNEL_REFUSED.search(placement["error"]):
            return True
        if not NO_KERNEL.search(placement["error"]):
            self.untried[f"{schema.name}-{schema.since_version}"] = placement["error"]
        return False

    def kernel_of(self, schema: Schema) -> Kernel | None:
        """Finds one set of types that works, then changes one constraint at a time."""
        choices = choices_of(schema)
        if choices is None:
            return None
        base = next((types for types in starting_points(choices) if self.has_kernel(schema, types)), None)
        if base is None:
            return None
        types = {
            name: [type for type in allowed if self.has_kernel(schema, base | {name: type})]
            for name, allowed in choices.items()
        }
        return Kernel(schema.domain, schema.name, schema.since_version, None, types)


def starting_points(choices: dict[str, list[str]]) -> list[dict[str, str]]:
    """Each type in every constraint that allows it."""
    points = [{name: type if type in each else each[0] for name, each in choices.items()} for type in NUMBERS]
    return [point for i, point in enumerate(points) if point not in points[:i]]


def webgpu_kernels(prober: Prober) -> Iterator[Kernel]:
    schemas = [schema for schema in all_schemas() if not schema.deprecated and schema.name not in LEFT_OUT]
    # Of the versions up to the oldest opset, a model can ask only for the last.
    oldest = {each.name: each for each in schemas if not each.domain and each.since_version <= OLDEST_OPSET}
    for schema in schemas:
        reachable = schema.domain or schema.since_version > OLDEST_OPSET or schema is oldest[schema.name]
        if reachable and (kernel := prober.kernel_of(schema)):
            yield kernel
