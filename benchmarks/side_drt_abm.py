"""Time one run of drt-abm: `side_drt_abm.py SCENARIO SETTINGS_JSON`. With an empty SCENARIO it only compiles."""

import json
import sys
import time

import pandas as pd

from drt_abm import DRTModel, load_scenario, make_scenario

NEED_MORE_KERNELS = ("policy", "fd_cvs", "shuttles", "meeting_points", "plan_bookings", "prebooked_share")
folder, settings = sys.argv[1], {"seed": 0} | json.loads(sys.argv[2])

# One trip on one street loads the kernels, so that loading them is not timed.
street = make_scenario(
    nodes=pd.DataFrame({"node_id": [0, 1], "x": [0, 100], "y": 0}),
    links=pd.DataFrame({"from_node": [0, 1], "to_node": [1, 0]}),
    requests=pd.DataFrame({"request_id": [0], "time_s": 0, "origin_node": 0, "destination_node": 1}),
)
DRTModel(street, seed=0, **{key: settings[key] for key in NEED_MORE_KERNELS if key in settings}).run()

if folder:
    scenario = load_scenario(folder)
    started = time.process_time()
    model = DRTModel(scenario, **settings)
    set_up_s = time.process_time() - started
    summary = model.run().summary
    if not summary["audit_passed"]:
        sys.exit(summary["audit_problems"])
    row = {key: summary[key] for key in ("requests", "acceptance_rate_pct", "mean_wait_s", "mean_ride_s")}
    row["cpu_s"] = set_up_s + summary["simulation_cpu_s"] + model.dispatcher.diagnosis_cpu_s
    row["set_up_s"] = set_up_s
    print(json.dumps(row))
