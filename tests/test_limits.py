"""The figures on the manual's page of limits are those of the code."""

import re
from pkgutil import resolve_name

from building import ROOT

# For each row of the page, the constants that give its figures, in their order.
CONSTANTS = {
    "A quantity": "quantities:_LONGEST_TEXT",
    "A species' name or formula": "chemistry.formulas:LONGEST_NAME",
    "An equation of a `Reactor`": "units.reaction.equations:_LONGEST",
    "One `--set`, `--vary` or `--change`": "cli.arguments:_LONGEST_ARGUMENT,_LONGEST_WORD,_DEEPEST",
    "A sweep, or an uncertainty study": "studies.sweeps:MOST_CASES",
    "`n_jobs`": "studies.parallel:_MOST_WORKERS",
    "A list of names, temperatures or points for a study, a plot or a synthesis": "support.parameters:LONGEST_LIST",
    "`optimize`": "studies.optimization:_MOST_STARTS",
    "`plots.sweep`": "plots.studies:_MOST_LINES",
    "`simulate`": "studies.dynamics.simulation:MOST_POINTS support.parameters:LONGEST_LIST",
    "`cycles`": "studies.cycles:_MOST_CYCLES",
    "`start_up`": "units.population.startup:_MOST_RESIDENCE_TIMES units.population.history:_MOST_POINTS",
    "A batch": "units.population.profiles:_MOST_POINTS units.population.history:_MOST_POINTS",
    "A crystallizer": "units.population.kinetics:_MOST_SOLIDS",
    "`fit_kinetics`": "units.population.batch_runs:_MOST_RUNS support.parameters:LONGEST_LIST",
    "`synthesize`": "flowsheets.synthesis.search:_MOST_ALTERNATIVES,_MOST_STATES",
    "Washing in `synthesize`": "flowsheets.synthesis.washing:_MOST_STAGES,_MOST_TRAINS",
    "`cascade`, `ideal-cascade`, `leaching`, `distillation` and the cascade's design": "units.stages:MOST_STAGES",
    "`tmb`": "flowsheets.tmb:_MOST_IN_A_ZONE",
    "`craig` and `CraigColumn`": "units.chromatography.craig_column:MOST_STAGES,MOST_STEPS",
    "`smb` and `SimulatedMovingBed`": "units.chromatography.simulated_moving_bed:MOST_STAGES,MOST_STEPS",
    "A metric": "model.metrics.text:LONGEST_TEXT,LONGEST_WORD,DEEPEST",
    "A flowsheet file": "storage.documents:MOST_TOML_BYTES",
    "A stored result": "storage.documents:MOST_JSON_BYTES",
    "Tables and lists inside one another": "storage.documents:DEEPEST",
    "The parts of a flowsheet": "storage.limits:MOST_UNITS,MOST_METRICS,MOST_SPECS,MOST_PACKAGES",
    "All its metrics together": "storage.limits:MOST_METRIC_TEXT",
    "The species that its units bring in, or a package lists": "storage.limits:MOST_SPECIES",
    "The lists of all its packages together, points and tie lines aside": "storage.limits:MOST_LISTED",
    "Keys and units of measure inside its units, packages and guesses": "storage.limits:MOST_WORDS",
    "`Species` tables and calls of class methods, such as `from_sieves`": "storage.limits:MOST_CALLS",
    "`with_solubility`": "storage.limits:MOST_SCALINGS",
    "Other files that it names": "support.reading:MOST_FILES_BESIDE",
    "A CSV file or a workbook": "thermo.files.grid:MOST_FILE_BYTES",
    "A workbook, unpacked": "thermo.files.workbook:MOST_UNPACKED_BYTES,_MOST_PARTS,_MOST_POSITIONS",
    "A table": "thermo.files.grid:MOST_ROWS,MOST_COLUMNS thermo.files.header:MOST_TITLE_ROWS",
    "One salt of a handbook's table": "thermo.files.grid:MOST_ROWS",
    "A text file": "thermo.files.text:_MOST_LINES",
    "A cell": "thermo.files.grid:LONGEST_CELL thermo.files.headings:LONGEST_HEADING",
    "A polynomial of `PolynomialSLE`": "thermo.polynomial:_HIGHEST_DEGREE",
    "A database file": "thermo.pitzer.own_format:_MOST_BYTES",
    "A line in PHREEQC's format": "thermo.pitzer.phreeqc_format:_LONGEST_LINE",
    "Dissolved species, and phases": "thermo.pitzer.parameters:_MOST_REACTIONS",
    "Dissolved species among the elements of one package": "thermo.pitzer.chemistry:_MOST_SPECIES",
    "One reaction": "thermo.pitzer.parameters:_LARGEST_COUNT,_LONGEST_CHAIN",
    "The charge of a species": "thermo.pitzer.parameters:_HIGHEST_CHARGE",
    "Any figure": "thermo.pitzer.parameters:_LARGEST_FIGURE",
    "A word or number in TOML": "support.toml_text:_LONGEST_WORD",
    "A dotted key in TOML": "support.toml_text:_MOST_KEY_PARTS",
    "`saturation_table`": "thermo.pitzer.tabulation:_MOST_STEPS",
}


def in_code(constants):
    groups = (group.split(":") for group in constants.split())
    return [resolve_name(f"flowsim.{module}:{name}") for module, names in groups for name in names.split(",")]


def test_the_page_gives_the_limits_of_the_code():
    rows = re.findall(r"^\| (?!Matter)(.*) \| (.*) \|$", (ROOT / "docs" / "limits.md").read_text("utf-8"), re.M)
    on_page = {
        matter: [float(figure.replace(",", "")) for figure in re.findall(r"\d[\d,e]*", limit)] for matter, limit in rows
    }
    assert on_page == {matter: in_code(constants) for matter, constants in CONSTANTS.items()}
