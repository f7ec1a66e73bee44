"""List the usual headers of each kind of table, likeliest first. Case, spaces and punctuation do not matter."""

_EAST = ["longitude", "lng", "long"]
_NORTH = ["latitude"]
PLACE = {
    "lon": [*_EAST, "stop_lon", "stop_longitude", "경도", "WGS84경도", "정류소경도", "정류장경도", "gpslong"],
    "lat": [*_NORTH, "stop_lat", "stop_latitude", "위도", "WGS84위도", "정류소위도", "정류장위도", "gpslati"],
    "x": ["x_coord", "pos_x", "easting", "point_x", "X좌표", "좌표X"],
    "y": ["y_coord", "pos_y", "northing", "point_y", "Y좌표", "좌표Y"],
}

NODES = {
    "node_id": ["node_index", "node", "osmid", "id"],
    **PLACE,
    "stop_only": ["is_stop_only"],
    "zone": ["zone_id"],
}
LINKS = {
    "link_id": ["osm_id"],
    "from_node": ["from_node_id", "F_NODE", "from", "from_id", "source", "start_node", "u", "a_node"],
    "to_node": ["to_node_id", "T_NODE", "to", "to_id", "target", "end_node", "v", "b_node"],
    "length": ["length_m", "distance", "length_km"],
    "speed": ["speed_kmh", "speed_kph", "speed_mph", "MAX_SPD", "free_speed", "maxspeed", "speed_limit"],
    "travel_time_s": ["travel_time"],
    "oneway": [],
    "directed": [],
    "highway": ["fclass"],
    "allowed_uses": [],
    "closed": ["ROAD_USE"],
    "geometry": ["wkt"],
    "geometry_id": [],
}

_STOP = {
    "stop_id": [
        "station_id", "표준버스정류장ID", "정류소ID", "정류장ID", "정류소아이디", "정류장아이디",
        "정류장번호", "node_id", "stop", "stop_no", "stop_number", "역번호", "id",
    ],
    "stop_code": ["정류소번호", "모바일단축번호", "버스정류장ARS번호", "ARS번호", "ARS_ID"],
    "name": [
        "stop_name", "station_name", "station", "정류소명", "정류장명", "정류소명칭", "역명", "지하철역",
    ],
}  # fmt: skip
RIDERSHIP = {
    **_STOP,
    "boardings": [
        "boarding", "daily_boardings", "avg_boardings", "total_boardings", "ons", "on", "entries", "승차",
        "승차합계", "승차총승객수", "승차인원", "승차인원수", "승차승객수", "승차건수", "ridership",
        "passengers", "riders", "count", "인원", "인원수", "승객수",
    ],
    "alightings": [
        "alighting", "daily_alightings", "avg_alightings", "total_alightings", "offs", "off", "exits", "하차",
        "하차합계", "하차총승객수", "하차인원", "하차인원수", "하차승객수", "하차건수",
    ],
    "hour": ["hour_of_day", "hr", "시간대", "시간", "time"],
    "direction": ["승하차구분", "승하차", "구분", "on_off", "type"],
    "date": [
        "service_date", "ridership_start_date", "period_start", "승하차일자", "사용일자", "운행일자",
        "수송일자", "기준일자", "일자", "날짜",
    ],
    "last_date": ["ridership_end_date", "period_end"],
    "month": ["year_month", "사용년월", "사용월", "기준년월", "년월"],
    "day_type": ["day", "day_of_week", "요일", "요일구분"],
}  # fmt: skip
STOPS = {**RIDERSHIP, **PLACE, "zone": ["zone_id", "district", "읍면동", "행정동"], "parent_station": []}


def _end_headers(end: str, words: list[str]) -> dict[str, list[str]]:
    """Return the usual headers for one end of a trip, from the `words` that files use for that end."""
    parts = {
        "lon": ["lon", *_EAST, "centroid_longitude", "경도", "Längengrad"],
        "lat": ["lat", *_NORTH, "centroid_latitude", "위도", "Breitengrad"],
        "x": ["x", "x_coord", "X좌표"],
        "y": ["y", "y_coord", "Y좌표"],
        "node": ["node", "node_id"],
        "stop": ["stop", "stop_id", "station_id", "정류장ID", "정류소ID"],
        "zone": ["zone", "zone_id", "taz"],
    }
    names = {
        f"{end}_{part}": [name for word in words for tail in tails for name in (word + tail, tail + word)]
        for part, tails in parts.items()
    }
    names[f"{end}_node"] += [end, words[1]]
    return names


PICKUP_TIMES = [
    "departure_time", "pickup_datetime", "pickup_time", "tpep_pickup_datetime", "lpep_pickup_datetime",
    "trip_start_timestamp", "start_time", "started_at", "start_datetime", "departure", "boarding_time",
    "승차일시", "승차시각", "승차시간", "출발시각",
]  # fmt: skip
"""These headers say when a trip began.

In a record with no time of booking, such as a taxi's, this is the time of the request.
"""
_DURATIONS = [
    "ride_duration", "trip_duration", "duration", "in_vehicle_time", "travel_time", "trip_time", "Fahrtdauer",
    "Fahrzeit", "소요시간", "운행시간",
]  # fmt: skip
_DURATION_UNITS = [
    "s", "sec", "secs", "seconds", "in_secs", "in_seconds", "Sekunden", "초", "ms", "min", "mins", "minutes",
    "in_mins", "in_minutes", "Minuten", "분", "h", "hours", "",
]  # fmt: skip
REQUESTS = {
    "request_id": [
        "trip_id", "booking_id", "ride_id", "order_id", "rq_id", "Fahrtanfragen ID", "Fahrt ID", "id",
    ],
    "time": [
        "time_s", "rq_time", "request_time", "request_datetime", "requested_at", "booking_time", "booked_at",
        "Request Creation Time", "Ride request time", "Erstellungszeit der Fahrtanfrage",
        "Fahrtwunsch erstellt", "호출일시", "호출시각", "호출시간", "접수일시", "created_at", "createdTs",
        "creation_time", *PICKUP_TIMES, "datetime", "timestamp",
    ],
    "date": [
        "trip_date", "pickup_date", "request_date", "service_date", "승차일자", "호출일자", "일자", "날짜",
    ],
    "booking_date": ["request_date", "Request Creation Date", "created_date"],
    **_end_headers("origin", [
        "origin", "start", "pickup", "o", "orig", "from", "pu", "승차", "출발", "출발지", "boarding",
        "requested_pickup", "pickup_location", "Abfahrtsort", "Kalkulierter Abfahrtsort",
    ]),
    **_end_headers("destination", [
        "destination", "end", "dropoff", "d", "dest", "to", "do", "하차", "도착", "목적지", "alighting",
        "requested_dropoff", "dropoff_location", "Zielort", "Ankunftsort", "Kalkulierter Ankunftsort",
    ]),
    "party_size": [
        "passengers", "passenger_count", "number_passenger", "Number of Passengers", "num_passengers",
        "numRiders", "pax", "riders", "Anzahl der Fahrgäste", "Passagieranzahl", "승차인원", "인원",
    ],
    "wheelchairs": ["wheelchair", "Wheelchair Accessible", "wav_request_flag", "Rollstuhl", "휠체어"],
    "earliest_pickup": [
        "earliest_pickup_s", "earliest_pickup_time", "requested_pickup_time", "requested_pickup",
        "Requested PU time", "requestedPickupTs", "Angefragte Einstiegszeit", "Angefragte Fahrtzeit",
        "예약일시",
    ],
    "latest_pickup": ["latest_pickup_s", "latest_pickup_time"],
    "earliest_dropoff": ["earliest_dropoff_s", "earliest_dropoff_time"],
    "latest_dropoff": ["latest_dropoff_s", "latest_dropoff_time", "latest_arrival_time"],
    "arrive_by": [
        "arrive_by_s", "requested_dropoff_time", "requested_dropoff", "Requested DO time",
        "requestedDropoffTs", "appointment_time", "Angefragte Ausstiegszeit",
    ],
    "promised_pickup": [
        "promised_pickup_time", "Original Planned Pickup Time", "scheduled_pickup_time", "scheduledPickupTs",
        "Kalkulierte Abfahrtszeit",
    ],
    "status": [
        "request_status", "trip_status", "booking_status", "ride_status", "Status der Fahrtanfrage", "상태",
    ],
    "cancel_reason": ["cancellation_reason", "Cancel Type", "Stornierungsgrund", "취소사유"],
    "cancel": [
        "cancel_s", "cancellation_time", "cancel_time", "cancelled_at", "canceled_at", "cancelledTs",
        "Stornierungszeit", "취소일시",
    ],
    "cancelled": ["canceled", "is_cancelled", "is_canceled"],
    "no_show": ["is_no_show"],
    "observed_pickup": [
        "observed_pickup_s", "actual_pickup_time", "actual_pickup", "Actual PU time", "picked_up_at",
        "pickupCompletedTs", "pickupArrivedTs", "Tatsächliche Einstiegszeit", "Abfahrtszeit",
        *(header for header in PICKUP_TIMES if not header.startswith("departure")),
    ],
    "observed_dropoff": [
        "observed_dropoff_s", "actual_dropoff_time", "actual_dropoff", "Actual DO time", "dropped_off_at",
        "dropoffArrivedTs", "dropoffCompletedTs", "Tatsächliche Ausstiegszeit", "Ankunftszeit",
        "dropoff_datetime", "dropoff_time", "tpep_dropoff_datetime", "lpep_dropoff_datetime",
        "trip_end_timestamp", "end_time", "ended_at", "end_datetime", "하차일시", "하차시각", "하차시간",
    ],
    "duration": [
        *(word + unit for word in _DURATIONS for unit in _DURATION_UNITS), "trip_seconds", "ride_seconds",
        "trip_minutes", "ride_minutes",
    ],
    "trips": ["total", "volume", "demand", "flow"],
    "hour": [],
}  # fmt: skip

FLEET = {
    "shuttle_id": ["shift_id", "vehicle_id", "veh_id", "vehicle", "shuttle", "차량번호", "id"],
    "start_node": ["depot", "depot_node", "node", "node_id"],
    "lon": [*PLACE["lon"], "start_lon", "depot_lon"],
    "lat": [*PLACE["lat"], "start_lat", "depot_lat"],
    "x": [*PLACE["x"], "start_x", "depot_x"],
    "y": [*PLACE["y"], "start_y", "depot_y"],
    "capacity": ["seats", "정원"],
    "shift_start": ["shift_start_s", "start_time", "t_0"],
    "shift_end": ["shift_end_s", "end_time", "t_1"],
    "zone_id": [],
    "vehicle_id": ["veh_id", "vehicle", "차량번호"],
    "wheelchair_spaces": ["wheelchair_capacity", "wheelchairs"],
    "range_km": [],
    "break": ["break_s"],
    "break_earliest": ["break_earliest_s"],
    "break_latest": ["break_latest_s"],
}

ZONES = {
    "zone_id": ["zone", "id", "location_id"],
    "name": ["zone_name", "stop_name", "title"],
    "hours": ["service_hours"],
    "start": ["start_time"],
    "end": ["end_time"],
    "notice_s": [],
    "book_by": [],
    "book_days_ahead": ["book_days_"],  # A shapefile keeps ten letters of a header.
    "linked_to": [],
}
POPULATION = {
    "population": [
        "pop", "residents", "total_population", "totpop", "total_pop", "inhabitants", "einwohner", "인구",
        "총인구",
    ],
    "jobs": ["emp", "employment", "total_jobs", "totemp", "종사자수"],
    **PLACE,
    "geometry": ["wkt"],
    "zone": ["zone_id", "taz", "taz_id", "z"],
}  # fmt: skip

ALL = sorted({*ZONES, *POPULATION, *NODES, *LINKS, *STOPS, *REQUESTS, *FLEET})
