"""The audit checks a run from its output tables and its inputs.

It shares no code with the dispatcher or the shuttles. Each `check_` function yields a line for each kind of fault that
it finds, and `audit_run` chooses which of them a run gets.
"""

from drt_abm.results.audit.inputs import Inputs
from drt_abm.results.audit.roads import check_routes
from drt_abm.results.audit.verdict import Audit, audit_run

__all__ = ["Audit", "Inputs", "audit_run", "check_routes"]
