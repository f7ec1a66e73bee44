"""Mesa's SolaraViz, plot components and space drawing, on a DRTModel."""

import warnings

import ipyvuetify
import pytest
import solara
from matplotlib import pyplot

from drt_abm import DRTModel, Shuttle

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # Solara finds fault with Mesa's components.
    from mesa.visualization import SolaraViz, SpaceRenderer, make_plot_component, make_space_component
    from mesa.visualization.components import AgentPortrayalStyle
    from mesa.visualization.mpl_space_drawing import draw_space

EIGHT = 8 * 3600
# Mesa's drawing warns of its own deprecations, and of its use of matplotlib.
pytestmark = pytest.mark.filterwarnings(
    "ignore:::mesa", "ignore::DeprecationWarning", "ignore::PendingDeprecationWarning"
)


def portray(agent):
    """Mesa 3.3's Altair backend takes no named colours under pandas 3."""
    return AgentPortrayalStyle(
        color=agent.unique_id, marker="o" if isinstance(agent, Shuttle) else "D", edgecolors="black"
    )


def new_renderer(model, backend="matplotlib"):
    renderer = SpaceRenderer(model, backend=backend)
    if hasattr(renderer, "setup_agents"):
        return renderer.setup_agents(portray).render()
    return renderer.render(portray)


def dots(ax):
    return sorted(tuple(xy) for marks in ax.collections for xy in marks.get_offsets().tolist())


@pytest.fixture
def model(village):
    """The bus and its rider are 550 m along their way, and the other shuttle is at D."""
    model = DRTModel(village, seed=0, step_s=60)
    model.step()
    yield model
    pyplot.close("all")


def test_agents_are_drawn_at_their_true_places(model):
    places = [(550, 0), (550, 0), (1000, 1000)]
    assert dots(draw_space(model.space, portray)) == dots(new_renderer(model).canvas) == places
    assert [shuttle.pos for shuttle in model.shuttles] == ["B", "D"]


def test_the_grid_is_drawn_with_agents_at_their_nodes(model):
    def on_the_map(graph):
        return {node: (about["x"], about["y"]) for node, about in graph.nodes(data=True)}

    ax = draw_space(model.grid, portray, layout_alg=on_the_map, layout_kwargs={}, draw_grid=False)
    assert dots(ax) == [(1000, 0), (1000, 0), (1000, 1000)]
    assert len(draw_space(model.grid, portray).collections[-1].get_segments()) == 3


@pytest.mark.parametrize("backend", ["matplotlib", "altair"])
def test_solara_viz_steps_and_resets_with_its_parameters(village, backend):
    shown = solara.reactive(DRTModel(village, seed=0))
    components = [make_plot_component("served", backend=backend), make_space_component(portray)]
    slider = {"type": "SliderInt", "value": 4, "min": 1, "max": 9, "label": "Seats"}
    page = SolaraViz(
        shown,
        new_renderer(shown.value, backend),
        components,
        model_params={"scenario": village, "capacity": slider},
    )
    _, context = solara.render(solara.AppLayout(children=[page]), handle_error=False)

    def press(label):
        context.find(ipyvuetify.Btn, children=[label]).widget.click()

    press("Step")
    assert shown.value.datacollector.model_vars["served"] == [1]
    press("Reset")
    assert (shown.value.now_s, shown.value.settings.capacity) == (
        EIGHT,
        4,
    ) and shown.value.scenario is village
    press("Step")
    assert shown.value.now_s == EIGHT + 300
    context.close()


def test_solara_viz_needs_nothing_but_the_model():
    shown = solara.reactive(DRTModel())
    _, context = solara.render(solara.AppLayout(children=[SolaraViz(shown)]), handle_error=False)
    for label in ("Step", "Reset", "Step"):
        context.find(ipyvuetify.Btn, children=[label]).widget.click()
    assert shown.value.now_s == 5 * 3600 + 300
    context.close()
