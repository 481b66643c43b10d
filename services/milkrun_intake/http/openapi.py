"""The OpenAPI document, made from the route table and the protos, comments included."""

from importlib.metadata import version
from typing import Any

from google.protobuf.descriptor import FieldDescriptor

from milkrun.formats.report_files import MEDIA_TYPES
from milkrun.v1.comments import COMMENTS
from milkrun.wire import moments
from milkrun.wire.meanings import Meaning, is_map, meaning_of
from milkrun_intake.http.calls import answers_with_times
from milkrun_intake.http.failures import STATUSES
from milkrun_intake.http.reading import TIME_FORMS, TIMES
from milkrun_intake.http.record import FORMAT, JSON
from milkrun_intake.http.routes import (
    MAX_BATCH,
    ROUTES,
    VROOM_MOST_SECONDS,
    VROOM_PATH,
    VROOM_USUAL_SECONDS,
    HttpRoute,
)

Schema = dict[str, Any]

_ABOUT = (
    "The gRPC API as JSON. A moment is seconds from the fleet's origin, or an RFC 3339 time;"
    " answers use seconds unless the query has times=rfc3339. A fleet that is created with dates"
    " and no origin starts at the midnight of today, or of its earliest date if that is sooner."
    " On the globe, x is longitude, y is latitude and distance is metres, and a request may give"
    " lat and lon instead. Requests may also use lowerCamelCase field names, and null for a field"
    " that is left out."
)
_TEXT = {"type": "string"}
_ERROR = {
    "type": "object",
    "properties": {
        "code": {"type": "string", "description": "The name of the gRPC status."},
        "message": _TEXT,
        "field": {"type": "string", "description": "The request's faulty field, or empty."},
    },
    "required": ["code", "message", "field"],
}
_VROOM_ERROR = {
    "type": "object",
    "properties": {"code": {"type": "integer", "enum": [1, 2]}, "error": _TEXT},
    "required": ["code", "error"],
}
_SCALARS: dict[int, Schema] = {
    FieldDescriptor.CPPTYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.CPPTYPE_STRING: _TEXT,
    FieldDescriptor.CPPTYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.CPPTYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.CPPTYPE_INT64: {"type": "string", "format": "int64", "pattern": "^-?[0-9]+$"},
}
_MATRIX_CELL = {"oneOf": [{"type": "number"}, {"const": "Infinity"}]}
_TIMES: Schema = {
    "name": TIMES,
    "in": "query",
    "schema": {"type": "string", "enum": list(TIME_FORMS), "default": TIME_FORMS[0]},
    "description": "With rfc3339, the answer's moments are times in the fleet's time zone, with"
    " its offset, and its times of day read 08:30. The fleet must have an origin.",
}
_FORMAT: Schema = {
    "name": FORMAT,
    "in": "query",
    "schema": {"type": "string", "enum": [JSON, *MEDIA_TYPES], "default": JSON},
    "description": "The report as text, as a file for a spreadsheet, or as a page with plots.",
}
_AS_A_DATE = (
    " or an RFC 3339 time. A time with no offset is in the fleet's time zone, and is refused if a"
    " change of clocks skips or repeats it. A plain date is the start of that day or, as a window's"
    " latest, its last second."
)
_WRITTEN = {
    Meaning.MOMENT: (
        "Moment",
        moments.MOMENT,
        f"Seconds from the fleet's origin,{_AS_A_DATE} A fleet with no origin takes only seconds.",
    ),
    Meaning.UNIX_TIME: ("UnixTime", moments.MOMENT, f"Unix seconds,{_AS_A_DATE}"),
    Meaning.TIME_OF_DAY: (
        "TimeOfDay",
        moments.TIME_OF_DAY,
        "Seconds from midnight on the fleet's local clock, or a time such as 08:30. The next"
        " morning is 30:00, or 06:00 where the shift or slot opens later in the day than that.",
    ),
}
_DEGREES = {
    name: {
        "type": "number",
        "minimum": -most,
        "maximum": most,
        "writeOnly": True,
        "description": f"In place of {axis}, for a geographic fleet. Give both lat and lon, and"
        " neither x nor y.",
    }
    for name, axis, most in (("lat", "y", 90), ("lon", "x", 180))
}


def document() -> Schema:
    schemas = _Schemas()
    paths: dict[str, Schema] = {}
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.verb.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": {"title": "milkrun", "version": version("milkrun"), "description": _ABOUT},
        "security": [{"key": []}, {}],
        "paths": paths | {VROOM_PATH: {"post": _vroom_operation()}},
        "components": {
            "schemas": {"Error": _ERROR, **dict(sorted(schemas.named.items()))},
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    }


class _Schemas:
    """Collects the schema of each message and enum that is referred to."""

    def __init__(self) -> None:
        self.named: dict[str, Schema] = {}

    def of_type(self, descriptor: Any) -> Schema:
        if descriptor.name not in self.named:
            if hasattr(descriptor, "fields"):
                schema = self.of_fields(descriptor.fields)
                schema["properties"] |= _DEGREES if descriptor.name == "Place" else {}
            else:
                schema = {"type": "string", "enum": list(descriptor.values_by_name)}
            self.named[descriptor.name] = schema | _described(descriptor)
        return _reference(descriptor.name)

    def of_fields(self, fields: list[Any]) -> Schema:
        properties = {field.name: self.of_field(field) | _described(field) for field in fields}
        required = [field.name for field in fields if _comment(field).endswith("Required.")]
        schema = {"type": "object", "properties": properties}
        return schema | ({"required": required} if required else {})

    def of_field(self, field: Any) -> Schema:
        if is_map(field):
            value = self.of_field(field.message_type.fields_by_name["value"])
            return {"type": "object", "additionalProperties": value}
        if meaning_of(field) in _WRITTEN:
            single = self._of_time(field)
        elif kind := field.message_type or field.enum_type:
            single = self.of_type(kind)
        else:
            in_matrix = field.containing_type.name == "Matrix"
            single = _MATRIX_CELL if in_matrix else _SCALARS[field.cpp_type]
        return {"type": "array", "items": single} if field.is_repeated else single

    def _of_time(self, field: Any) -> Schema:
        name, form, about = _WRITTEN[meaning_of(field)]
        forms = [_SCALARS[FieldDescriptor.CPPTYPE_DOUBLE], _TEXT | {"pattern": f"^{form.pattern}$"}]
        self.named[name] = {"oneOf": forms, "description": about}
        if not (triangle := field.message_type):
            return _reference(name)
        corners = dict.fromkeys(triangle.fields_by_name, _reference(name))
        self.named[name + triangle.name] = {"type": "object", "properties": corners}
        return _reference(name + triangle.name)


def _operation(route: HttpRoute, schemas: _Schemas) -> Schema:
    method = route.descriptor
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": _TEXT | {"minLength": 1}}
        for name in route.path_fields
    ]
    operation: Schema = {"operationId": route.method, "parameters": parameters}
    body = schemas.of_fields(route.other_fields)
    if method.client_streaming:
        body = {"type": "array", "items": body, "maxItems": MAX_BATCH}
        outcome = {
            "order_id": _TEXT,
            "decision": schemas.of_field(method.output_type.fields_by_name["decision"]),
            "failure": _reference("Error"),
        }
        listed = {"type": "array", "items": {"type": "object", "properties": outcome}}
        success = _content(listed, "One outcome for each request, in the order sent.")
    elif route.endless:
        each = schemas.of_type(method.output_type)
        data = {"contentMediaType": "application/json", "contentSchema": each}
        about = f"Each `message` event holds a {method.output_type.name}; a `failure`, an Error."
        success = _content(_TEXT | data, about, "text/event-stream")
    elif method.server_streaming:
        listed = {"type": "array", "items": schemas.of_type(method.output_type)}
        success = _content(listed, "Every message. A failure on the way leaves the list unclosed.")
    else:
        success = _content(schemas.of_type(method.output_type), _comment(method.output_type))
    if route.has_body:
        needed = "required" in body or method.client_streaming
        operation["requestBody"] = _content(body, _comment(method.input_type)) | {
            "required": needed
        }
    else:
        parameters += [
            {"name": field.name, "in": "query", "schema": schemas.of_field(field)}
            | _described(field)
            for field in route.other_fields
        ]
    if answers_with_times(route):
        parameters.append(_TIMES)
    if route.has_formats:
        parameters.append(_FORMAT)
        success["content"] |= {each.partition(";")[0]: {} for each in MEDIA_TYPES.values()}
    responses = {"200": success, **_failures(_reference("Error"))}
    return operation | _described(method) | {"responses": responses}


def _vroom_operation() -> Schema:
    seconds = {
        "type": "number",
        "exclusiveMinimum": 0,
        "maximum": VROOM_MOST_SECONDS,
        "default": VROOM_USUAL_SECONDS,
    }
    listed = {"type": "array", "items": {"type": "object"}}
    request = {
        "type": "object",
        "properties": dict.fromkeys(("vehicles", "jobs", "shipments"), listed),
        "required": ["vehicles"],
    }
    answer = {"type": "object", "required": ["code", "summary", "unassigned", "routes"]}
    return {
        "operationId": "SolveVroom",
        "description": "Plans one problem in VROOM's format. No fleet is read or changed.",
        "parameters": [{"name": "time_limit", "in": "query", "schema": seconds}],
        "requestBody": _content(request, "A VROOM request.") | {"required": True},
        "responses": {
            "200": _content(answer, "A VROOM answer."),
            **_failures({"anyOf": [_VROOM_ERROR, _reference("Error")]}),
        },
    }


def _failures(schema: Schema) -> Schema:
    causes = {413: ["The body is too large."]}
    for code, status in STATUSES.items():
        causes.setdefault(status, []).append(code.name)
    return {str(status): _content(schema, " or ".join(causes[status])) for status in sorted(causes)}


def _content(schema: Schema, about: str, media_type: str = "application/json") -> Schema:
    return {"description": about, "content": {media_type: {"schema": schema}}}


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _described(descriptor: Any) -> Schema:
    text = _comment(descriptor)
    choice = getattr(descriptor, "containing_oneof", None)
    if choice and len(choice.fields) > 1:
        text = f"{text} At most one of {', '.join(field.name for field in choice.fields)}.".strip()
    return {"description": text} if text else {}


def _comment(descriptor: Any) -> str:
    return COMMENTS.get(descriptor.full_name, "")
