"""Every message. Generated from proto/."""

from milkrun.v1.advice_pb2 import *
from milkrun.v1.dispatch_pb2 import *
from milkrun.v1.estimator_pb2 import *
from milkrun.v1.forecast_pb2 import *
from milkrun.v1.history_pb2 import *
from milkrun.v1.intake_pb2 import *
from milkrun.v1.model_pb2 import *
from milkrun.v1.pace_pb2 import *
from milkrun.v1.recorder_pb2 import *
from milkrun.v1.scheduler_pb2 import *
from milkrun.v1.solver_pb2 import *
from milkrun.v1.state_pb2 import *
from milkrun.v1.tables_pb2 import *
from milkrun.v1.topics_pb2 import *
from milkrun.v1.tracker_pb2 import *
from milkrun.v1.webhooks_pb2 import *
