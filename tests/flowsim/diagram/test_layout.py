"""The geometry of the diagram."""

from itertools import pairwise

import pytest
from building import BRINE, feed, in_line, loop
from diagram_geometry import Drawing, check_diagram, lies_on, points_of
from random_flowsheets import linear_network, salt_plant

import flowsim.units
from flowsim import Flowsheet, Inlet, Outlet, SpecificationError, Unit
from flowsim.diagram import to_svg
from flowsim.diagram.symbols import symbol_of
from flowsim.flowsheets import burkeite, cascade, leaching
from flowsim.units import Filter, Heater, Mixer


class Manifold(Unit):
    a, b, c, d = Inlet(), Inlet(), Inlet(optional=True), Inlet()
    v, w, x, y, an_outlet_with_a_long_name = Outlet(), Outlet(), Outlet(), Outlet(), Outlet()
    steam = Outlet("vapor")


@pytest.fixture(scope="module")
def washed():
    return burkeite.build(approach=0.9, retention=0.1, wash_ratio=2).solve()


def test_the_burkeite_plant_runs_in_one_line_with_a_washer_below(washed):
    drawing = check_diagram(washed, flows=True)
    line = [drawing.body(unit) for unit in ("ore", "leach", "sulfate", "evaporate", "double_salt", "cool", "soda")]
    assert all(a.right < b.left and a.top + a.bottom == b.top + b.bottom for a, b in pairwise(line))
    assert drawing.body("sulfate_wash").top > drawing.body("sulfate").bottom


def test_labels_give_ports_flows_and_temperatures(washed):
    drawing = Drawing(washed, flows=True, units="kg/h, K")
    assert drawing.units["leach"].texts == ["leach", "303.15 K"]
    assert drawing.streams["ore.outlet"].texts == ["4167 kg/h"]
    assert drawing.streams["soda.cake"].texts == ["cake", f"{washed['soda.cake'].flow().m_as('kg/h'):.0f} kg/h"]
    assert drawing.streams["leach.(drawn)"].texts == ["make-up water", f"{washed.drawn['leach'].flow().m:.0f} kg/h"]
    assert Drawing(washed).streams["soda.cake"].texts == ["cake"]


def test_each_kind_of_stream_has_a_line_that_differs_in_grey_and_is_in_the_legend():
    result = cascade.build(2, 1).solve()
    drawing = Drawing(result)

    def style(line):
        return line.get("stroke-width"), line.get("stroke-dasharray")

    key = dict(zip(drawing.legend.texts[1:], map(style, drawing.legend.lines), strict=False))
    assert list(key) == ["liquid", "slurry", "solid", "vapor", "empty", "tear"]
    assert len(set(key.values())) == len(key)
    for port, stream in result.streams.items():
        assert style(drawing.streams[port].lines[0]) == key[stream.kind]


@pytest.mark.parametrize("tear", ["mix.outlet", "split.first"])
def test_the_tear_is_marked_on_its_line(tear):
    streams = check_diagram(loop(0.5).solve(tears=[tear])).streams
    assert [name for name, stream in streams.items() if len(stream.lines) > 1] == [tear]
    for (x0, y0), (x1, y1) in map(points_of, streams[tear].lines[1:]):
        assert lies_on(((x0 + x1) / 2, (y0 + y1) / 2), streams[tear].path)


@pytest.mark.parametrize("stages", [7, 13])
def test_a_cascade_is_folded_between_stages(stages):
    drawing = check_diagram(cascade.build(stages))
    for stage in range(1, stages + 1):
        first, last = drawing.body(f"dissolver{stage}"), drawing.body(f"filter{stage}")
        assert first.right < last.left
        assert first.top + first.bottom == last.top + last.bottom
    assert drawing.frame.right - drawing.frame.left < 1400


def test_counter_current_stages_are_joined_by_two_straight_lines():
    streams = check_diagram(leaching.build(3)).streams
    (x0, y0), (x1, y1) = streams["stage1.solid"].path
    (x2, y2), (x3, y3) = streams["stage2.liquid"].path
    assert (x0, x1, y0, y2) == (x3, x2, y1, y3)


@pytest.mark.parametrize("seed", range(6))
def test_random_flowsheets(seed):
    check_diagram(linear_network(seed, 2 + 2 * seed)[0])
    check_diagram(salt_plant(seed, 1 + seed % 3))


def test_long_names_many_ports_many_feeds_and_loose_units():
    fs = Flowsheet(BRINE, name="a plant whose name is longer than its diagram is wide " * 3)
    name = "a unit with a name that goes on and on for several lines"
    manifold, mix = fs.add(Manifold(name)), fs.add(Mixer("W" * 45))
    for inlet in manifold.inlets:
        fs.connect(fs.add(feed(f"to {inlet}", water=1)).outlet, manifold.port(inlet))
    for number in range(9):
        fs.chain(fs.add(feed(f"原料 {number}", water=1)), mix)
    fs.connect(manifold.v, mix.inlet)
    fs.connect(manifold.w, mix.inlet)
    fs.connect(manifold.x, manifold.a)
    fs.add(Mixer("loose"))
    assert " ".join(check_diagram(fs).units[name].texts) == name


def test_a_lone_feed_and_a_loop_with_no_feed():
    check_diagram(in_line(BRINE, feed(water=1)))
    ring = in_line(BRINE, Mixer("mix"), Heater("heat", T="30 degC"))
    ring.connect("heat.outlet", "mix.inlet")
    check_diagram(ring)


def test_each_kind_of_unit_has_its_own_symbol_and_a_subclass_inherits_it():
    class Press(Filter):
        pass

    def symbol(kind):
        return repr(symbol_of(object.__new__(kind), None))

    kinds = [kind for kind in vars(flowsim.units).values() if isinstance(kind, type) and issubclass(kind, Unit)]
    assert len({*map(symbol, kinds), symbol(Manifold)}) == len(kinds) + 1
    assert symbol(Press) == symbol(Filter)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("cascade", "a Flowsheet or a Result"),
        (Flowsheet(BRINE), "no units"),
        (loop(0.5), "no flows until it is solved"),
    ],
)
def test_what_cannot_be_drawn(source, message):
    with pytest.raises(SpecificationError, match=message):
        to_svg(source, flows=True)
