"""The message of each class that travels as one of several: in an event, a record or a notice.

Stored records outlive the names of classes, so the pairs are stated here and never derived.
"""

from google.protobuf.message import Message

from milkrun import v1
from milkrun.dispatch import events, outputs, records
from milkrun.forecast.advice import Advice
from milkrun.fuzzy import Estimate
from milkrun.history import entries
from milkrun.travel import Euclidean, Haversine, Matrix, Osrm

MESSAGE_OF: dict[type, type[Message]] = {
    Euclidean: v1.Euclidean,
    Haversine: v1.Haversine,
    Matrix: v1.Matrix,
    Osrm: v1.Osrm,
    events.SubmitOrder: v1.SubmitOrderRequest,
    events.CancelOrder: v1.CancelOrderRequest,
    events.ChangeOrder: v1.ChangeOrderRequest,
    events.MoveOrder: v1.MoveOrderRequest,
    events.EraseDetails: v1.EraseDetailsRequest,
    events.AddVehicle: v1.AddVehicleRequest,
    events.ChangeVehicle: v1.ChangeVehicleRequest,
    events.ChangeRoster: v1.ChangeRosterRequest,
    events.ReturnToService: v1.ReturnToServiceRequest,
    events.ChangeFleet: v1.ChangeFleetRequest,
    events.RemoveVehicle: v1.RemoveVehicleRequest,
    events.ReportBreakdown: v1.ReportBreakdownRequest,
    events.SetTraffic: v1.SetTrafficRequest,
    events.EndDay: v1.EndDayRequest,
    events.Report: v1.Report,
    events.UnusedReport: v1.UnusedReport,
    events.Delay: v1.Delay,
    events.Silence: v1.Silence,
    Estimate: v1.Estimate,
    Advice: v1.Advice,
    records.FleetRecord: v1.FleetRecord,
    records.FleetCounters: v1.Ledger,
    records.VehicleRecord: v1.VehicleRecord,
    records.OrderRecord: v1.OrderRecord,
    records.Answer: v1.Answer,
    records.Decision: v1.Decision,
    outputs.PromiseAtRisk: v1.PromiseAtRisk,
    outputs.RouteChanged: v1.RouteChanged,
    outputs.DrivenLeg: v1.DrivenLeg,
    entries.OrderEntry: v1.OrderEntry,
    entries.FleetEntry: v1.FleetEntry,
    entries.QuestionEntry: v1.QuestionEntry,
    entries.OrderDetails: v1.OrderDetails,
    entries.DriverDetails: v1.DriverDetails,
    entries.Erasure: v1.Erasure,
}
CLASS_OF = {message: kind for kind, message in MESSAGE_OF.items()}
