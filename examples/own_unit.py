"""Counter-current decantation, with a thickener that you write yourself.

Each of N thickeners sends 1 kg of liquor down with each kg of mud, and the wash water is W times that liquor. By
Kremser's equation, the fraction of the salt left with the mud is (W − 1)/(W^(N+1) − 1): 1/40 for W = 3 and N = 3.
"""

from flowsim import Flowsheet, Inlet, Outlet, Parameter, Unit
from flowsim.thermo import Inert
from flowsim.units import Feed, Stage, counter_current


class Thickener(Unit):
    inlet = Inlet("slurry")
    underflow = Outlet("slurry")
    overflow = Outlet("liquid")
    liquor_per_solid = Parameter(minimum=0, default=1)

    def run(self, inlet, thermo):
        wanted = self.liquor_per_solid * inlet.solid.mass_flow
        down, over = inlet.liquid.split(min(wanted / inlet.liquid.mass_flow, 1) if inlet.liquid else 0)
        return inlet.solid.plus(down), over


fs = Flowsheet(Inert(["water", "NaCl", "mud"]))
pulp = fs.add(Feed("pulp", solid={"mud": "10 t/h"}, liquid={"water": "8 t/h", "NaCl": "2 t/h"}, T="25 degC"))
wash = fs.add(Feed("wash", liquid={"water": "30 t/h"}, T="25 degC"))
thickeners = [fs.add(Thickener(f"thickener{number}")) for number in (1, 2, 3)]
stages = [Stage(unit.inlet, forward=unit.underflow, backward=unit.overflow) for unit in thickeners]
tailings, brine = counter_current(fs, stages, feeds={1: pulp.outlet, 3: wash.outlet})

result = fs.solve()
lost = float(result[tailings].flow("NaCl") / result[pulp.outlet].flow("NaCl"))
print(f"{lost:.2%} of the salt is lost, and the brine has {result[brine].fraction('NaCl'):.1%}")
