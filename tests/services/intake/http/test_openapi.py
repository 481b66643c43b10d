import subprocess
import sys

import schemathesis

from milkrun_intake.http.routes import ROUTES
from tests.http_api import order_json

# Left out: the two checks that equate the schema with validity. A request can fit the schema and
# still be wrong (a reversed window), and protobuf's JSON takes more spellings than it lists.
CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_headers_conformance,response_schema_conformance,unsupported_method"
)


def test_the_document_is_valid_and_carries_the_protos_comments(api):
    document = api("GET", "/openapi.json")
    schemathesis.openapi.from_dict(document).validate()
    order = document["components"]["schemas"]["Order"]
    assert order["required"] == ["task"]
    assert order["properties"]["priority"]["description"].startswith("0 to 100")
    service = document["components"]["schemas"]["Task"]["properties"]["service"]
    assert service["description"].endswith("At most one of service, service_fuzzy.")


def test_schemathesis_finds_no_fault(api, fleet, tmp_path):
    # Real ids take generated requests past NOT_FOUND, and the open order keeps the fleet alive.
    api("POST", f"{fleet}/orders", order_json("a"))
    api("POST", f"{fleet}/orders", order_json("stays", 990))
    ids = {"fleet_id": fleet.rpartition("/")[2], "order_id": "a", "vehicle_id": "west"}
    lines = [f'"path.{name}" = "{value}"' for name, value in ids.items()]
    (tmp_path / "schemathesis.toml").write_text("\n".join(["[parameters]", *lines]))
    options = {
        "--checks": CHECKS,
        "--phases": "fuzzing",
        "--max-examples": "12",
        "--seed": "1",
        "--request-timeout": "60",
        "--suppress-health-check": "all",
        # Its answer never ends.
        "--exclude-operation-id": "WatchRoutes",
    }
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{api.address}/openapi.json"]
    command += [f"{name}={value}" for name, value in options.items()]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=280)
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"Tested: {len(ROUTES)}" in done.stdout, done.stdout
