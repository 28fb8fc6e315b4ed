"""Steam in the diagram."""

import random
from contextlib import suppress
from functools import partial
from itertools import pairwise

import pytest
from diagram_geometry import check_diagram
from effects import drying, effects, recompressing

from flowsim import SpecificationError
from flowsim.diagram import to_dot, to_mermaid
from flowsim.diagram.content import read_content
from flowsim.diagram.shapes import STREAM_PENS
from flowsim.flowsheets import caustic
from flowsim.units import Compressor, Condenser, Evaporator, Exchanger, Flash, Mixer, Splitter, Thermocompressor


def pen(drawing, stream):
    return next(
        kind for kind, pen in STREAM_PENS.items() if pen.color == drawing.streams[stream].lines[0].get("stroke")
    )


@pytest.mark.parametrize("arrangement", ["forward", "backward", "parallel"])
@pytest.mark.parametrize("count", [1, 2, 5, 8])
def test_a_train_is_drawn_before_it_is_solved(count, arrangement):
    drawing = check_diagram(effects(count, arrangement))
    assert pen(drawing, f"effect{count}.condensate") == "condensate"


@pytest.mark.parametrize(("arrangement", "order"), [("forward", "123"), ("backward", "321")])
def test_the_liquor_runs_in_one_line_with_vapor_above_and_condensate_below(arrangement, order):
    drawing = check_diagram(effects(3, arrangement).solve(), flows=True)
    line = [drawing.body(f"effect{number}") for number in order]
    assert all(a.right < b.left and a.top == b.top for a, b in pairwise(line))
    for number in order:
        assert all(y < line[0].top + 5 for _, y in drawing.streams[f"effect{number}.vapor"].path)
        assert all(y >= line[0].bottom for _, y in drawing.streams[f"effect{number}.condensate"].path)
    kinds = {"effect2.outlet": "liquid", "effect2.vapor": "vapor", "effect_condenser.outlet": "condensate"}
    assert {stream: pen(drawing, stream) for stream in kinds} == kinds


def test_a_vent_shows_where_it_is_used_and_a_vessel_has_its_pressure():
    result = effects(air="5 kg/h").solve()
    drawing = check_diagram(result, flows=True, units="barg")
    assert [stream for stream in drawing.streams if stream.endswith(".vent")] == ["effect1.vent"]
    assert drawing.units["effect_steam"].texts == ["effect_steam", "140 °C", "1.987 barg"]
    for text in (to_dot(result), to_mermaid(result)):
        assert (text.count("to heating"), text.count("condensate"), text.count("Evaporator, 20 kPa")) == (3, 3, 1)


@pytest.mark.parametrize(
    ("machine", "draws"),
    [
        (Compressor("machine", ratio=1.6, desuperheat=True), "make-up water"),
        (Thermocompressor("machine", P="1.5 bar", motive_P="10 bar", entrainment=1), "steam"),
    ],
)
def test_recompression_is_above_the_liquor_and_an_exchanger_keeps_its_sides_apart(machine, draws):
    fs = recompressing(machine)
    check_diagram(fs)
    drawing = check_diagram(fs.solve(), flows=True)
    assert drawing.body("machine").bottom < drawing.body("boil").top
    assert drawing.streams["machine.(drawn)"].texts[0] == draws
    assert len({y for _, y in [*drawing.streams["pump.outlet"].path, *drawing.streams["boil.outlet"].path]}) == 1
    assert [pen(drawing, f"preheater.{side}_outlet") for side in ("hot", "cold")] == ["condensate", "liquid"]


def test_a_dryer_draws_air():
    assert check_diagram(drying().solve()).streams["dryer.(drawn)"].texts == ["air"]


@pytest.mark.parametrize("seed", range(12))
def test_any_wiring_of_steam_and_liquor_is_drawn(seed):
    draw, fs = random.Random(seed), effects(2, ["forward", "backward", "parallel"][seed % 3])
    kinds = [
        partial(Evaporator, P="1 bar"),
        partial(Exchanger, min_difference="5 K"),
        partial(Compressor, ratio=2),
        partial(Flash, P="1 bar"),
        partial(Splitter, fraction=0.5),
        Condenser,
        Mixer,
    ]
    for number in range(5):
        fs.add(draw.choice(kinds)(f"unit{number}"))
    ports = [unit.port(name) for unit in fs.units.values() for name in unit._ports]
    for outlet in (port for port in ports if port.direction == "outlet" and draw.random() < 0.7):
        with suppress(SpecificationError):
            fs.connect(outlet, draw.choice([port for port in ports if port.direction == "inlet"]))
    check_diagram(fs)


def test_a_pressure_that_a_specification_has_yet_to_find_is_not_shown():
    fs = caustic.build()
    unsolved, result = read_content(fs, False, None).conditions, fs.solve()
    assert [unsolved[f"effect{number}"] for number in (1, 2, 3)] == [("steam 500 kPa",), (), ("10 kPa",)]
    [found] = read_content(result, False, None).conditions["effect2"]
    assert float(found.removesuffix(" kPa")) == pytest.approx(result["effect2.vapor"].P.m_as("kPa"), rel=1e-3)
