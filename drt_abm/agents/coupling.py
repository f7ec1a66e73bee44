"""The couplings between the components, as in the paper's Figure 4."""

from drt_abm.agents.alarms import Alarms
from drt_abm.agents.analyzer import Analyzer
from drt_abm.agents.bookings import Bookings
from drt_abm.agents.direct_delivery import DirectDelivery
from drt_abm.agents.dispatcher import Dispatcher
from drt_abm.agents.generator import Generator
from drt_abm.agents.operations.booking_planner import BookingPlanner
from drt_abm.agents.operations.rebalancer import Rebalancer
from drt_abm.agents.operations.reoptimiser import Reoptimiser
from drt_abm.agents.passenger_queue import PassengerQueue
from drt_abm.agents.plugins.rebalancer import OwnRebalancer
from drt_abm.agents.schedule_manager import ScheduleManager
from drt_abm.agents.shuttle import Shuttle
from drt_abm.agents.traffic import Traffic
from drt_abm.engine.devs import Atomic


def couple(
    generator: Generator,
    queue: PassengerQueue,
    dispatcher: Dispatcher,
    bookings: Bookings,
    shuttles: list[Shuttle],
    traffic: Traffic,
    alarms: Alarms,
    analyzer: Analyzer,
    is_traced: bool,
) -> list[Atomic]:
    """Couple the ports, and return the components in the order in which they act at one instant."""
    manager, day = ScheduleManager(bookings), bookings.day
    generator.passenger.couple(queue, "passenger")
    queue.request.couple(manager, "request")
    queue.finished.couple(analyzer, "finished")
    manager.query.couple(dispatcher, "query")
    manager.tour.couple(analyzer, "tour")
    bookings.answer.couple(queue, "answer")
    bookings.alarm.couple(alarms, "set")
    dispatcher.decision.couple(manager, "decision")
    for name, port in alarms.ports.items():
        port.couple(manager, name)
    for v, shuttle in enumerate(shuttles):
        bookings.schedule[v].couple(shuttle, "schedule")
        bookings.withdraw[v].couple(shuttle, "withdraw")
        bookings.follow[v].couple(shuttle, "follow")
        traffic.changed.couple(shuttle, "traffic")
        shuttle.boarded.couple(queue, "boarded")
        shuttle.alighted.couple(queue, "alighted")
        shuttle.no_show.couple(queue, "no_show")
        shuttle.tour_done.couple(*((manager, "tour_done") if is_traced else (analyzer, "tour")))
    plugins = dispatcher.model.plugins
    takes_every_step = is_traced or plugins["rebalancer"] is not None or day.settings.plan_bookings
    requests = generator if takes_every_step else DirectDelivery(generator, queue, dispatcher, bookings)
    if not is_traced:
        queue.analyzer = analyzer
    components: list[Atomic] = [analyzer, queue, manager, dispatcher, traffic, alarms, *shuttles, requests]
    if day.settings.plan_bookings:
        components.append(planner := BookingPlanner(bookings))
        planner.planned.couple(manager, "planned")
    if day.settings.reoptimise:
        components.append(reoptimiser := Reoptimiser(bookings))
        reoptimiser.reshuffle.couple(manager, "reshuffle")
    if (plugin := plugins["rebalancer"]) is not None:
        components.append(own_rebalancer := OwnRebalancer(plugin, dispatcher.desk, bookings))
        queue.request.couple(own_rebalancer, "request")
    moves_shuttles = day.settings.rebalance and plugin is None
    if moves_shuttles or day.settings.foresight:
        components.append(rebalancer := Rebalancer(day, moves_shuttles))
        for shuttle, relocate in zip(shuttles, rebalancer.relocate, strict=True):
            relocate.couple(shuttle, "relocate")
    return components
