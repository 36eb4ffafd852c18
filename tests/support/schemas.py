"""The published JSON Schemas of the station's messages."""

import json

import jsonschema

from support.shared import CHECKOUT


def check_schema(kind, fields):
    schema = json.loads((CHECKOUT / f"edge/schemas/{kind}.schema.json").read_text())
    jsonschema.validate(fields, schema)
    assert set(fields) == set(schema["properties"])
