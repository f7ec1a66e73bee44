"""The components are coupled as in the paper's Figure 4, and our additions are coupled to them."""

from typing import TYPE_CHECKING

from drt_abm.agents.alarms import Alarms
from drt_abm.agents.operations.booking_planner import BookingPlanner
from drt_abm.agents.operations.rebalancer import BuiltInRebalancer
from drt_abm.agents.operations.reoptimiser import Reoptimiser
from drt_abm.agents.plugins.rebalancer import PluginRebalancer
from drt_abm.agents.traffic import Traffic
from drt_abm.engine.devs import Atomic

if TYPE_CHECKING:
    from drt_abm.model import DRTModel


def couple(model: "DRTModel", traffic: Traffic, alarms: Alarms) -> list[Atomic]:
    """Couple the ports, and return the components in the order in which they act at one instant."""
    _couple_as_in_the_paper(model)
    _couple_traffic_and_alarms(model, traffic, alarms)
    return [
        model.analyzer,
        model.passenger_queue,
        model.schedule_manager,
        model.dispatcher,
        traffic,
        alarms,
        *model.vehicles,
        model.generator,
        *_add_operations(model),
    ]


def _couple_as_in_the_paper(model: "DRTModel") -> None:
    """Couple the ports in the order in which a request passes them."""
    queue, manager = model.passenger_queue, model.schedule_manager
    model.generator.passenger.couple(queue, "passenger")
    queue.request.couple(manager, "request")
    manager.query.couple(model.dispatcher, "query")
    model.dispatcher.decision.couple(manager, "decision")
    manager.answer.couple(queue, "answer")
    for shuttle in model.vehicles:
        manager.schedule[shuttle.index].couple(shuttle, "schedule")
        shuttle.boarded.couple(queue, "boarded")
        shuttle.alighted.couple(queue, "alighted")
        shuttle.tour_done.couple(manager, "tour_done")
    queue.finished.couple(model.analyzer, "finished")
    manager.tour.couple(model.analyzer, "tour")


def _couple_traffic_and_alarms(model: "DRTModel", traffic: Traffic, alarms: Alarms) -> None:
    """Couple the ports by which a plan or a drive changes after it was made."""
    manager = model.schedule_manager
    manager.alarm.couple(alarms, "set")
    for kind, port in alarms.ports.items():
        port.couple(manager, kind)
    for shuttle in model.vehicles:
        manager.withdraw[shuttle.index].couple(shuttle, "withdraw")
        manager.follow[shuttle.index].couple(shuttle, "follow")
        traffic.changed.couple(shuttle, "traffic")
        shuttle.no_show.couple(model.passenger_queue, "no_show")


def _add_operations(model: "DRTModel") -> list[Atomic]:
    """Make, couple and return the further components that the settings and plug-ins ask for."""
    manager, settings, own_rebalancer = model.schedule_manager, model.settings, model.plugins.rebalancer
    components: list[Atomic] = []
    if settings.plan_bookings:
        planner = BookingPlanner(manager, model.vehicles)
        planner.planned.couple(manager, "planned")
        components.append(planner)
    if settings.reoptimise:
        reoptimiser = Reoptimiser(manager)
        reoptimiser.reshuffle.couple(manager, "reshuffle")
        components.append(reoptimiser)
    if own_rebalancer is not None:
        caller = PluginRebalancer(own_rebalancer, model.dispatcher.desk)
        model.passenger_queue.request.couple(caller, "request")
        components.append(caller)
    moves_shuttles = settings.rebalance and own_rebalancer is None
    if moves_shuttles or settings.foresight:
        rebalancer = BuiltInRebalancer(model.day, moves_shuttles)
        for shuttle in model.vehicles:
            rebalancer.relocate[shuttle.index].couple(shuttle, "relocate")
        components.append(rebalancer)
    return components
