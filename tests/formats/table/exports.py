"""Small tables that are laid out as other products lay theirs out."""

import json

FLEET = """time_unit = "minutes"
date = "2026-05-19"
time_zone = "Europe/Lisbon"

[[vehicles]]
id = "van"
count = 2
capacity = 12
depot = { lat = 38.71, lon = -9.14 }
shift = "07:00-19:00"
"""
CLEAN = """id,lat,lon,earliest,latest,service,load
k1,38.72,-9.15,15:30,16:30,25,7
k2,38.73,-9.13,08:15,09:45,10,5
"""
# Each says what CLEAN says.
EXPORTS = {
    "from and to": """\
Order No.,Latitude,Longitude,Time Window From,Time Window To,Duration,Load #1,Notes,Assigned to
k1,38.72,-9.15,15:30,16:30,25,7,=knock,
k2,38.73,-9.13,08:15,09:45,10,5,,
""",
    "camel case": """\
taskId,recipientName,lat,lng,completeAfter,completeBefore,serviceTime,quantity,pickupTask
k1,Rui,38.72,-9.15,05/19/2026 3:30 PM,05/19/2026 4:30 PM,25,7,FALSE
k2,Eva,38.73,-9.13,05/19/2026 8:15 AM,05/19/2026 9:45 AM,10,5,FALSE
""",
    "time at stop": """\
External ID,GPS,Earliest Time,Latest Time,Time at Stop,Package Count,Order,Type of Stop
k1,"38.72, -9.15",15:30,16:30,25,7,Auto,Delivery
k2,"38.73, -9.13",08:15,09:45,10,5,Auto,Delivery
""",
    "depot row": """\
Alias,Order No,Lat,Lng,Depot,Time Window Start,Time Window End,Service Time,Pieces,Revenue
Yard,,38.71,-9.14,1,,,,,
Bar,k1,38.72,-9.15,0,15:30,16:30,25,7,120
Inn,k2,38.73,-9.13,0,08:15,09:45,10,5,80
""",
    "line items": """\
Name,Paid at,Shipping,Total,Created at,Lineitem quantity,Lineitem name,lat,lon,Slot,Dwell,Id
k1,2026-05-17 10:02:11 +0100,5,80.00,2026-05-17 10:02:09 +0100,3,Rice,38.72,-9.15,15:30-16:30,25,901
k1,,,,2026-05-17 10:02:09 +0100,4,Oil,,,,,
k2,2026-05-18 21:40:00 +0100,0,9.50,2026-05-18 21:39:40 +0100,5,Tea,38.73,-9.13,08:15-09:45,10,902
""",
    "dates apart": """\
Ref;Lat;Long;Start date;Start time;End date;End time;On site (hh:mm);Weight
k1;38,72;-9,15;19/05/2026;15:30;19/05/2026;16:30;0:25;7 kg
k2;38,73;-9,13;19/05/2026;08:15;19/05/2026;09:45;0:10;5000 g
""",
    "nested": json.dumps(
        {
            "count": 2,
            "tasks": [
                {
                    "id": name,
                    "destination": {"location": place, "address": {"city": "Lisboa"}},
                    "timeWindows": [{"start": opens, "end": opens + length}],
                    "service": {"seconds": seconds},
                    "items": [{"sku": f"s{n}", "quantity": n} for n in amounts],
                }
                for name, place, opens, length, seconds, amounts in (
                    ("k1", [-9.15, 38.72], 1779201000000, 3_600_000, 1500, (3, 4)),
                    ("k2", [-9.13, 38.73], 1779174900000, 5_400_000, 600, (5,)),
                )
            ],
        }
    ),
    "under their ids": """{"visits": {
"k1": {"spot": {"lat": 38.72, "lng": -9.15}, "start": "15:30", "end": "16:30", "duration": 25,
       "load": 7},
"k2": {"spot": {"lat": 38.73, "lng": -9.13}, "start": "8:15", "end": "9:45", "duration": 10,
       "load": 5}}}""",
    "features": """{"type": "FeatureCollection", "features": [
{"type": "Feature", "id": "k1", "geometry": {"type": "Point", "coordinates": [-9.15, 38.72]},
 "properties": {"Opening hours": "3:30-4:30pm", "Minutes": 25, "Boxes": 7}},
{"type": "Feature", "id": "k2", "geometry": {"type": "Point", "coordinates": [-9.13, 38.73]},
 "properties": {"Opening hours": "8:15-9:45am", "Minutes": 10, "Boxes": 5}}]}""",
}
