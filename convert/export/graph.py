"""A TFLite model as a list of operations that can be read, edited and written back."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any

import flatbuffers
import numpy as np
from ai_edge_litert import schema_py_generated as schema

_TYPE_CODES = {
    name: getattr(schema.TensorType, name.upper())
    for name in ("float32", "float16", "int8", "uint8", "int16", "int32", "int64", "bool")
}
_TYPE_NAMES = {code: name for name, code in _TYPE_CODES.items()}
_OPERATOR_NAMES = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}
_ABSENT = -1
_SCHEMA_VERSION = 3


@dataclass(eq=False)
class Tensor:
    """A real value is `scale * (stored - zero_point)`. Several scales run along the first axis."""

    name: str
    shape: list[int]  # -1 where the runtime may resize it
    dtype: str = "float32"
    constant: np.ndarray | None = None
    scale: np.ndarray | None = None
    zero_point: int = 0
    is_state: bool = False
    default_shape: list[int] | None = None  # before any resizing

    @classmethod
    def of(cls, name: str, values: np.ndarray, scale: np.ndarray | None = None) -> Tensor:
        return cls(name, list(values.shape), values.dtype.name, values, scale)


@dataclass(eq=False)
class Operation:
    kind: str  # TFLite's name for it
    layer: str  # the part of the network that it came from
    inputs: list[Tensor | None]
    outputs: list[Tensor]
    options: Any = None
    version: int = 1
    intermediates: list[Tensor] = field(default_factory=list)

    @property
    def activations(self) -> list[Tensor]:
        """The inputs that depend on the model's input."""
        return [each for each in self.inputs if each and each.constant is None and not each.is_state]

    def constant(self, position: int) -> np.ndarray | None:
        tensor = self.inputs[position] if position < len(self.inputs) else None
        return None if tensor is None else tensor.constant


@dataclass
class Graph:
    input: Tensor
    output: Tensor
    operations: list[Operation]
    # Further inputs, each with the output that is its value in the next call.
    states: list[tuple[Tensor, Tensor]] = field(default_factory=list)

    def copy(self) -> Graph:
        return copy.deepcopy(self)


def _read_tensor(model: schema.ModelT, stored: schema.TensorT) -> Tensor:
    shape = [int(size) for size in (() if stored.shape is None else stored.shape)]
    signature = shape if stored.shapeSignature is None else [int(size) for size in stored.shapeSignature]
    dtype = _TYPE_NAMES.get(stored.type, "other")
    tensor = Tensor(stored.name.decode(), signature, dtype, is_state=stored.isVariable, default_shape=shape)
    data = model.buffers[stored.buffer].data
    if data is not None and len(data):
        tensor.constant = np.frombuffer(data.tobytes(), dtype).reshape(shape)
    if stored.quantization is not None and stored.quantization.scale is not None:
        tensor.scale = np.array(stored.quantization.scale)
        tensor.zero_point = int(stored.quantization.zeroPoint[0])
    return tensor


def read_graph(content: bytes) -> Graph:
    """An operation's layer is the part of its output's name before the first slash."""
    model = schema.ModelT.InitFromPackedBuf(content)
    main = model.subgraphs[0]
    tensors = [_read_tensor(model, stored) for stored in main.tensors]
    operations = []
    for stored in main.operators:
        code = model.operatorCodes[stored.opcodeIndex]
        kind = _OPERATOR_NAMES[max(code.builtinCode, code.deprecatedBuiltinCode)]
        outputs = [tensors[index] for index in stored.outputs]
        operations.append(
            Operation(
                code.customCode.decode() if kind == "CUSTOM" else kind,
                outputs[0].name.partition("/")[0],
                [None if index == _ABSENT else tensors[index] for index in stored.inputs],
                outputs,
                stored.builtinOptions,
                code.version,
                [tensors[index] for index in (() if stored.intermediates is None else stored.intermediates)],
            )
        )
    states = [(tensors[a], tensors[b]) for a, b in zip(main.inputs[1:], main.outputs[1:], strict=False)]
    return Graph(tensors[main.inputs[0]], tensors[main.outputs[0]], operations, states)


def _stored_tensor(tensor: Tensor, buffers: list[schema.BufferT]) -> schema.TensorT:
    stored = schema.TensorT()
    stored.name, stored.type, stored.isVariable = tensor.name, _TYPE_CODES[tensor.dtype], tensor.is_state
    stored.shape = tensor.shape
    if -1 in tensor.shape:
        stored.shape, stored.shapeSignature = tensor.default_shape, tensor.shape
    if tensor.constant is not None:
        stored.buffer = len(buffers)
        buffers.append(schema.BufferT())
        buffers[-1].data = np.frombuffer(tensor.constant.tobytes(), np.uint8)
    if tensor.scale is not None:
        stored.quantization = schema.QuantizationParametersT()
        stored.quantization.scale = tensor.scale.astype(np.float32)
        stored.quantization.zeroPoint = [tensor.zero_point] * len(tensor.scale)
    return stored


def _stored_code(kind: str, version: int) -> schema.OperatorCodeT:
    code = schema.OperatorCodeT()
    code.builtinCode, code.version = getattr(schema.BuiltinOperator, kind), version
    code.deprecatedBuiltinCode = min(
        code.builtinCode, schema.BuiltinOperator.PLACEHOLDER_FOR_GREATER_OP_CODES
    )
    return code


def write_graph(graph: Graph) -> bytes:
    """Only tensors that an operation uses are written."""
    tensor_indices: dict[Tensor, int] = {}
    code_indices: dict[tuple[str, int], int] = {}

    def indices(tensors: list[Any]) -> list[int]:
        return [tensor_indices.setdefault(each, len(tensor_indices)) if each else _ABSENT for each in tensors]

    main = schema.SubGraphT()
    main.name, main.operators = "main", []
    main.inputs = indices([graph.input, *(past for past, _ in graph.states)])
    for operation in graph.operations:
        stored = schema.OperatorT()
        stored.opcodeIndex = code_indices.setdefault((operation.kind, operation.version), len(code_indices))
        stored.inputs, stored.outputs = indices(operation.inputs), indices(operation.outputs)
        stored.intermediates = indices(operation.intermediates) or None
        if operation.options is not None:
            stored.builtinOptions = operation.options
            table = type(operation.options).__name__.removesuffix("T")
            stored.builtinOptionsType = getattr(schema.BuiltinOptions, table)
        main.operators.append(stored)
    main.outputs = indices([graph.output, *(kept for _, kept in graph.states)])

    model = schema.ModelT()
    model.version, model.description, model.subgraphs = _SCHEMA_VERSION, "shakepick", [main]
    model.buffers = [schema.BufferT()]  # the first is empty by convention
    main.tensors = [_stored_tensor(tensor, model.buffers) for tensor in tensor_indices]
    model.operatorCodes = [_stored_code(*code) for code in code_indices]
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())
