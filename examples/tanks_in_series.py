"""How soon does a change in the feed reach the product, through three stirred tanks?

The tanks hold an hour's flow together. The fraction of a step that has come through at θ hours is
1 − exp(−3θ)·(1 + 3θ + 4.5θ²) (Levenspiel, Chemical Reaction Engineering): 0.191 at half an hour, and 0.577 at one.
"""

from flowsim import Flowsheet
from flowsim.thermo import Inert
from flowsim.units import Feed, Tank

fs = Flowsheet(Inert(["water", "NaCl"]))
feed = fs.add(Feed("feed", liquid={"water": "990 kg/h", "NaCl": "10 kg/h"}, T="25 degC"))
fs.chain(feed, *(fs.add(Tank(f"tank{number}", residence_time="20 min")) for number in (1, 2, 3)))
fs.metric("through", "(fraction('tank3.outlet', 'NaCl') - 0.01) / 0.04")

step = {"feed.liquid": {"water": "950 kg/h", "NaCl": "50 kg/h"}}
run = fs.simulate("2 h", changes={"0 h": step}, points=5)
for time, fraction in zip(run.time, run.history("through"), strict=True):
    print(f"{time.to('min'):4.0f~P}: {fraction:.3f}")
